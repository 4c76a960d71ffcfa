// Turns the plan into the sandbox's container.

import type { ContainerMount, ContainerSpec } from "./engine/container-spec.ts";
import { LABEL } from "./engine/labels.ts";
import type { Network } from "./engine/networks.ts";
import { shortHash } from "../../host/hash.ts";
import { join } from "../../host/paths.ts";
import { DIRENV_APPROVALS } from "./guest/folder.ts";
import { GUEST, guestScript } from "./guest/paths.ts";
import type { Intent } from "../../launch/context.ts";
import { blank } from "../../session/mount-points.ts";
import { isProxied } from "../../network/proxy.ts";
import { LINK, needsGate, sandboxPorts } from "./proxy/relays.ts";
import { foldersToOwn, type Mount } from "../../plan/mounts.ts";
import { guestFolder, labelsOf, type Sandbox } from "../../session/record.ts";

/** What sudo, apt and a dev server need. Gone from the default: raw sockets, devices, file caps. */
const CAPABILITIES = [
  ...["CHOWN", "DAC_OVERRIDE", "FOWNER", "FSETID", "KILL", "SETGID", "SETUID"],
  ...["NET_BIND_SERVICE", "SYS_CHROOT", "AUDIT_WRITE"],
];

/** Always the same, because Gemini encrypts its login for it. */
const HOSTNAME = "asylum";

/** The sandbox's name on its services' network. */
export const SANDBOX_ALIAS = HOSTNAME;

export async function sandboxContainer(
  intent: Intent,
  sandbox: Sandbox,
  probe: string,
): Promise<ContainerSpec> {
  const { host, project, plan } = intent;
  const { home } = plan.user;
  const user = sandbox.uid === 0 ? "root" : plan.user.name;
  const isOpen = plan.network.mode === "open";
  const [entrypoint, init = ""] = guestScript("init");
  return {
    name: sandbox.container,
    image: plan.image,
    labels: {
      ...await labelsOf(host, project, "sandbox"),
      [LABEL.plan]: await shortHash(plan),
      // Tells VS Code whom to attach as.
      "devcontainer.metadata": JSON.stringify([{ remoteUser: user }]),
    },
    entrypoint,
    args: [init, ...foldersToOwn(plan.mounts, home, [join(home, DIRENV_APPROVALS)])],
    env: {
      ASYLUM: "1",
      ASYLUM_USER: user,
      ASYLUM_UID: `${sandbox.uid}`,
      ASYLUM_GID: `${sandbox.gid}`,
      ASYLUM_HOME_DIR: home,
      ASYLUM_PROBE: probe,
      ...plan.innerEngine && { ASYLUM_DOCKER: "1" },
      ...isProxied(plan) && { ASYLUM_GATE: `${LINK}/proxy` },
    },
    mounts: await Promise.all([
      ...plan.mounts.map((mount) => containerMount(intent, mount)),
      { kind: "bind", source: guestFolder(project), target: GUEST, readOnly: true } as const,
      ...needsGate(plan) ? [lastingVolume(intent, LINK, "cache")] : [],
    ]),
    ports: sandboxPorts(plan),
    // Under a policy there is no route out to filter: the gate is reached through a socket.
    network: isOpen ? "default" : "none",
    hostname: HOSTNAME,
    hosts: isOpen ? {} : { [HOSTNAME]: "127.0.0.1" },
    // Engines switch IPv6 off without an IPv6 network, and a dev server may want ::1.
    sysctls: plan.ports.length > 0 ? { "net.ipv6.conf.lo.disable_ipv6": "0" } : {},
    capabilities: plan.innerEngine ? "nested" : CAPABILITIES,
    limits: plan.limits,
    sharesFiles: true,
  };
}

/** The same sandbox, on its services' network. */
export function onNetwork(spec: ContainerSpec, { member, hosts }: Network): ContainerSpec {
  return {
    ...spec,
    network: member(SANDBOX_ALIAS),
    noOutsideNames: spec.network === "none",
    hosts,
  };
}

async function containerMount(intent: Intent, mount: Mount): Promise<ContainerMount> {
  const { target } = mount;
  switch (mount.kind) {
    case "shared":
      return { kind: "bind", source: mount.source, target, readOnly: mount.readOnly };
    case "hidden":
      return {
        kind: "bind",
        source: blank(intent.host.stateDir, mount.isFolder),
        target,
        readOnly: true,
      };
    case "lasting":
      return await lastingVolume(intent, target, mount.role);
  }
}

/** The project's volume for `key`. A later asylum must arrive at the same name, or lose the data. */
export async function lastingVolume(
  { host, project }: Pick<Intent, "host" | "project">,
  target: string,
  role: "cache" | "data",
  key = target,
): Promise<ContainerMount> {
  const name = `asylum-${project.id}-${await shortHash([host.stateDir, key])}`;
  return { kind: "volume", name, target, labels: await labelsOf(host, project, role) };
}
