// A plan in words, for `--dry-run` and `status`.

import type { Config, Port } from "../config/settings.ts";
import { bracketed } from "../config/values/addresses.ts";
import { formatBytes } from "../host/text.ts";
import type { Mount } from "./mounts.ts";
import { credentialMode, type Plan } from "./plan.ts";

export function describePort({ address, host, sandbox, protocol }: Port): string {
  return `${bracketed(address)}:${host}:${sandbox}${protocol === "udp" ? "/udp" : ""}`;
}

export function describeLimits({ memory, cpus, pids }: Plan["limits"], shm?: number): string {
  return [
    memory && `${formatBytes(memory)} of memory`,
    cpus && `${cpus} CPUs`,
    `${pids} processes`,
    shm && `${formatBytes(shm)} of shared memory`,
  ].filter(Boolean).join(", ");
}

function describeMount(mount: Mount): string {
  if (mount.kind === "hidden") return `${mount.target} (hidden)`;
  if (mount.kind === "volume") return `${mount.target} (a volume)`;
  const from = mount.source === mount.target ? "" : ` from ${mount.source}`;
  return `${mount.target}${from}${mount.readOnly ? " (read-only)" : ""}`;
}

/** Rows of a label and a value. `traits` are the back end's own rows. */
export function describePlan(plan: Plan, traits: Record<string, string>): string[][] {
  const rows = (label: string, values: string[]) =>
    values.map((value, index) => [index === 0 ? label : "", value]);
  const { user, network, services } = plan;
  return [
    ["project", plan.root],
    ...Object.entries(traits),
    ["user", `${user.name} (${user.uid}:${user.gid})`],
    ["network", network.mode],
    ...rows("allow", network.allow),
    ["credentials", credentialMode(plan)],
    ...rows("ports", plan.ports.map(describePort)),
    ["limits", describeLimits(plan.limits, plan.shm)],
    ...rows("docker", plan.innerEngine ? ["a private engine inside"] : []),
    ...rows("services", Object.entries(services).map(([name, { image }]) => `${name} (${image})`)),
    ...rows("mounts", plan.mounts.map(describeMount)),
  ];
}

/** Rows for what overrides the limits of checkpoints. */
export function describeOverrides({ keep, skip }: Config["checkpoints"]): string[][] {
  return Object.entries({ keep, skip }).filter(([, patterns]) => patterns.length > 0)
    .map(([verb, patterns]) => ["checkpoints", `${verb} ${patterns.join(", ")}`]);
}
