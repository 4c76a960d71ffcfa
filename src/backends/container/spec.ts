// Turns the plan into the sandbox's container.

import { list, lstat } from "../../host/files.ts";
import { shortHash } from "../../host/hash.ts";
import { join } from "../../host/paths.ts";
import { hasBroker, isProxied } from "../../network/policy.ts";
import { foldersToOwn, type Mount, mountAt } from "../../plan/mounts.ts";
import { HOSTNAME, type Plan } from "../../plan/plan.ts";
import { makeBlank } from "./blanks.ts";
import type { StartContext } from "./context.ts";
import type { ContainerMount, ContainerSpec } from "./engine/container-spec.ts";
import { LABEL, labelsOf } from "./engine/labels.ts";
import type { Network } from "./engine/networks.ts";
import { DIRENV_APPROVALS } from "./guest/folder.ts";
import { GUEST, guestScript, PROBE_FOLDER, projectVolume } from "./names.ts";
import { LINK, needsEgressProxy, sandboxPorts } from "./proxy/relays.ts";
import { freshRootSign } from "./root-sign.ts";
import { partPath } from "./sandbox-folder.ts";

/** What sudo, apt and a dev server need. Gone from the default: raw sockets, devices, file caps. */
const CAPABILITIES = [
  ...["CHOWN", "DAC_OVERRIDE", "FOWNER", "FSETID", "KILL", "SETGID", "SETUID"],
  ...["NET_BIND_SERVICE", "SYS_CHROOT", "AUDIT_WRITE"],
];

const INNER_ENGINE_STORE = "/var/lib/docker";
/** Sessions add their locales here: see guest/locale.sh. */
const LOCALES = "/usr/lib/locale";
/** The authorities of a company, to which guest/setup.sh adds the broker's. */
const OWN_CAS = "/etc/asylum/ca.pem";
const MOST_PROBE_NAMES = 8;

/** `services` is their network, if there are any. */
export async function sandboxContainer(
  context: StartContext,
  services?: Network,
): Promise<ContainerSpec> {
  const { host, project, plan, saved } = context;
  const { home } = plan.user;
  const user = saved.uid === 0 ? "root" : plan.user.name;
  const isOpen = plan.network.mode === "open";
  const [entrypoint, init = ""] = guestScript("init");
  const guest = partPath(project, saved.container, "guest");
  const ownCaches = [
    ...plan.innerEngine ? [INNER_ENGINE_STORE] : [],
    ...needsEgressProxy(plan) ? [LINK] : [],
  ].filter((path) => !plan.mounts.some(({ target }) => target === path));
  return {
    name: saved.container,
    image: saved.image,
    labels: {
      ...await labelsOf(host, project, "sandbox"),
      [LABEL.plan]: await shortHash([plan, saved.image]),
      // Tells VS Code whom to attach as.
      "devcontainer.metadata": JSON.stringify([{ remoteUser: user }]),
    },
    entrypoint,
    args: [
      init,
      ...foldersToOwn(plan.mounts, home, [join(home, DIRENV_APPROVALS)]),
      ...mountAt(plan.mounts, LOCALES) ? [] : [LOCALES],
    ],
    env: {
      ASYLUM: "1",
      ASYLUM_USER: user,
      ASYLUM_UID: `${saved.uid}`,
      ASYLUM_GID: `${saved.gid}`,
      ASYLUM_HOME_DIR: home,
      ASYLUM_PROBE: plan.root,
      ASYLUM_PROBE_NAMES: probeNames(plan).join("/"),
      ...plan.innerEngine && { ASYLUM_DOCKER: "1" },
      ...isProxied(plan) && { ASYLUM_PROXY_SOCKET: `${LINK}/proxy` },
      ...hasBroker(plan) &&
        { ASYLUM_BROKER: "1", NODE_EXTRA_CA_CERTS: OWN_CAS, DENO_CERT: OWN_CAS },
    },
    mounts: await Promise.all([
      ...plan.mounts.map((mount) => containerMount(context, mount)),
      { kind: "bind", source: guest, target: GUEST, readOnly: true } as const,
      freshRootSign(project, saved.container),
      ...ownCaches.map((path) => projectVolume(context, path, "cache")),
    ]),
    ports: sandboxPorts(plan),
    // Under a policy there is no route out to filter: the egress proxy is reached through a socket.
    network: services?.member(HOSTNAME) ?? (isOpen ? "default" : "none"),
    noOutsideNames: services && !isOpen,
    hostname: HOSTNAME,
    hosts: services?.hosts ?? (isOpen ? {} : { [HOSTNAME]: "127.0.0.1" }),
    // Engines switch IPv6 off without an IPv6 network, and a dev server may want ::1.
    sysctls: hasIpv6() ? { "net.ipv6.conf.lo.disable_ipv6": "0" } : {},
    capabilities: plan.innerEngine ? "nested" : CAPABILITIES,
    limits: plan.limits,
    shm: plan.shm,
    sharesFiles: true,
  };
}

/** A container does not start with a setting that its kernel lacks. */
function hasIpv6(): boolean {
  return Deno.build.os !== "linux" || lstat("/proc/sys/net/ipv6") !== undefined;
}

async function containerMount(context: StartContext, mount: Mount): Promise<ContainerMount> {
  const { target } = mount;
  if (mount.kind === "bind") return mount;
  if (mount.kind === "volume") return await projectVolume(context, target, mount.role);
  const source = makeBlank(context, mount.isFolder);
  return { kind: "bind", source, target, readOnly: true };
}

/**
 * The sandbox must find one of these in the project, to show that the engine sees the real folder.
 * There are several, because the user may delete one meanwhile.
 */
function probeNames({ root, mounts }: Plan): string[] {
  const targets = new Set(mounts.map(({ target }) => target));
  const names = list(root).map(({ name }) => name)
    .filter((name) => !name.includes("\ufffd") && !targets.has(join(root, name)));
  if (names.length > 0) return names.slice(0, MOST_PROBE_NAMES);
  // The sandbox removes this one as soon as it has seen it.
  Deno.mkdirSync(join(root, PROBE_FOLDER));
  return [PROBE_FOLDER];
}
