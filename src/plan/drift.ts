// How the sandbox that is wanted differs from the one that is running.

import type { NetworkMode } from "../config/settings.ts";
import type { Plan } from "./plan.ts";

const LOOSEST_FIRST: NetworkMode[] = ["open", "public", "allowlist", "off"];

const PARTS: Record<keyof Plan, string> = {
  root: "project",
  image: "image",
  user: "user",
  mounts: "mounts",
  ports: "ports",
  network: "network",
  hide: "hide",
  limits: "limits",
  innerEngine: "docker",
  services: "services",
  agentSetsTitle: "features",
};

export function differences(running: Plan, wanted: Plan): string[] {
  return Object.entries(PARTS).filter(([key]) =>
    JSON.stringify(running[key as keyof Plan]) !== JSON.stringify(wanted[key as keyof Plan])
  ).map(([, name]) => name);
}

/** What `hide` matches now and did not when the sandbox started. */
export function newlyHidden(running: Plan, wanted: Plan): string[] {
  const hidden = ({ mounts }: Plan) => mounts.flatMap((m) => m.kind === "hidden" ? m.target : []);
  const covered = new Set(hidden(running));
  return hidden(wanted).filter((path) => !covered.has(path));
}

/** The restrictions that are asked for and that the running sandbox does not enforce. */
export function unenforced(running: Plan, wanted: Plan): string[] {
  const rank = ({ network }: Plan) => LOOSEST_FIRST.indexOf(network.mode);
  const filtered = ["public", "allowlist"].includes(running.network.mode);
  const noLongerAllowed = filtered && rank(wanted) === rank(running)
    ? running.network.allow.filter((host) => !wanted.network.allow.includes(host))
    : [];
  const writable = running.mounts.flatMap((m) =>
    m.kind === "shared" && !m.readOnly ? m.source : []
  );
  const lower = (["memory", "cpus", "pids"] as const).filter((limit) =>
    (wanted.limits[limit] ?? Infinity) < (running.limits[limit] ?? Infinity)
  );
  return [
    ...rank(wanted) > rank(running) ? [`network: ${wanted.network.mode}`] : [],
    ...noLongerAllowed.map((host) => `no access to ${host}`),
    ...wanted.hide.filter((pattern) => !running.hide.includes(pattern)).map((p) => `hide: ${p}`),
    ...running.hide.filter((pattern) => pattern.startsWith("!") && !wanted.hide.includes(pattern))
      .map((pattern) => `hide: ${pattern.slice(1)}`),
    ...lower.map((limit) => `limits.${limit}`),
    ...wanted.mounts.flatMap((mount) =>
      mount.kind === "shared" && mount.readOnly && writable.includes(mount.source) &&
        !wanted.mounts.some((m) => m.kind === "shared" && !m.readOnly && m.source === mount.source)
        ? `read-only ${mount.source}`
        : []
    ),
  ];
}
