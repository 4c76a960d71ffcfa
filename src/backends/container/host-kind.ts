// What kind of host this is, and what is known not to work on it. For `doctor`.

import { type System, systemOf } from "../../host/desktop.ts";
import { attempt } from "../../host/errors.ts";
import { type Finding, ok, warn } from "../../host/finding.ts";
import { isWithin } from "../../host/paths.ts";
import { type EngineFacts, isSnap, LIMITS } from "./engine/facts.ts";

/** The machine that asylum runs on, which need not be the engine's. */
export interface Machine {
  os: string;
  kernel: string;
  /** `WSL_DISTRO_NAME`, which also tells of WSL under a kernel that the user built. */
  distro?: string;
  /** The text of /proc/self/mounts. */
  mounts: string;
}

export function thisMachine(env: Record<string, string>): Machine {
  const mounts = attempt(() => Deno.readTextFileSync("/proc/self/mounts")) ?? "";
  return { os: Deno.build.os, kernel: Deno.osRelease(), distro: env.WSL_DISTRO_NAME, mounts };
}

interface Kind {
  name: string;
  /** What holds for everyone on such a host. */
  limits?: string[];
  /** What is likely to get in this user's way. */
  warning?: Finding;
}

export function describeHost(facts: EngineFacts, machine: Machine, root?: string): Finding[] {
  const system = systemOf(machine.os, machine.kernel, machine.distro);
  const { name, limits = [], warning } = kindOf(facts, machine, system);
  const lines = [`${name}.`, ...limits, ...engineLimits(facts, system)];
  const isOnDrive = system === "WSL" && root && isWindowsDrive(machine.mounts, root);
  return [ok("host", lines.join("\n")), ...warning ? [warning] : [], ...isOnDrive ? [DRIVE] : []];
}

function kindOf(facts: EngineFacts, machine: Machine, system: System): Kind {
  const { os = "", name = "", kernel } = facts.machine;
  const on = (product: string, ...limits: string[]) => ({
    name: `${product} on ${system}`,
    limits,
  });
  const isLocal = system !== "macOS" && (!kernel || kernel === machine.kernel);
  if (facts.flavour === "podman") {
    if (isLocal) return on(facts.rootless ? "Rootless Podman" : "Podman");
    return system === "macOS"
      ? on(
        "Podman machine",
        sharesOnly("/Users, /private and /var/folders", "`podman machine init -v`"),
      )
      : on("Podman in a VM or on another machine, with its client", SAME_PATHS);
  }
  if (facts.isDisguised) {
    return { ...on("Podman behind Docker's client"), warning: DISGUISED_PODMAN };
  }
  if (os.startsWith("Docker Desktop")) return { ...on("Docker Desktop"), ...DESKTOP[system] };
  if (os.startsWith("OrbStack")) return on("OrbStack");
  if (os.startsWith("Rancher Desktop") || name === "lima-rancher-desktop") {
    return on("Rancher Desktop");
  }
  if (/^colima(-|$)/.test(name)) {
    return on("Colima", sharesOnly("your home folder", "`mounts` in `colima start --edit`"));
  }
  if (!isLocal) return on("Docker in a VM or on another machine, with its client", SAME_PATHS);
  if (isSnap(facts)) return on("Docker's snap", ...SNAP);
  return on(facts.rootless ? "Rootless Docker" : "Docker Engine");
}

function sharesOnly(folders: string, setting: string): string {
  return `By default its VM sees only ${folders}. Others are shared with ${setting}.`;
}

const SAME_PATHS = "It must see the project and asylum's state at the paths that they have here.";

const SNAP = [
  "It may not read the dot folders of your home folder, so asylum's state must be elsewhere in it.",
  "It cannot see a project or volume in /tmp, /opt and most other places outside your home folder.",
];

const DESKTOP: Record<System, Omit<Kind, "name">> = {
  macOS: {
    limits: [
      sharesOnly(
        "/Users, /Volumes, /private, /tmp and /var/folders",
        "Settings > Resources > File sharing",
      ),
    ],
  },
  WSL: { limits: ["A port that Windows has reserved cannot be published."] },
  Linux: {
    warning: warn(
      "host",
      "Up to version 4.34 at least, Docker Desktop on Linux shows your files as root's, so the " +
        "sandbox's user cannot write them.",
      "If that happens, install Docker Engine and run `docker context use default`.",
    ),
  },
};

const DISGUISED_PODMAN = warn(
  "host",
  "asylum takes this engine for Docker, and leaves out the flags that Podman needs.",
  "Set `engine: podman` in the global config.",
);

const DRIVE = warn(
  "host",
  "The project is on a Windows drive. Files are slow there, and watchers miss changes.",
  "Move it into the distro's own file system, such as your home folder.",
);

function engineLimits({ flavour, rootless, selinux, limits }: EngineFacts, system: System) {
  const lacking = LIMITS.filter((limit) => !limits.includes(limit));
  return [
    rootless && system !== "macOS" && "By default, host ports below 1024 cannot be published.",
    rootless && flavour === "docker" && "Sessions run as root inside, which is you on the host.",
    lacking.length > 0 && `It cannot enforce ${lacking.map((l) => `limits.${l}`).join(", ")}.`,
    selinux && "SELinux does not confine the sandbox, because asylum relabels none of your files.",
  ].filter((line) => line !== false);
}

function isWindowsDrive(mounts: string, path: string): boolean {
  const decode = (_: string, octal: string) => String.fromCharCode(parseInt(octal, 8));
  const holders = mounts.split("\n").filter(Boolean)
    .map((line) => ({ line, point: (line.split(" ")[1] ?? "").replace(/\\(\d{3})/g, decode) }))
    .filter(({ point }) => isWithin(point, path))
    .sort((a, b) => a.point.length - b.point.length);
  // It is the type on WSL 1, and an option of 9p on WSL 2.
  return /^\S+ \S+ (drvfs |9p .*aname=drvfs)/.test(holders.at(-1)?.line ?? "");
}
