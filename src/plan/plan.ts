// What a sandbox is, as plain data that names no engine's flags. Pure: facts.ts does the looking.

import type { Config, NetworkMode, Port, Service } from "../config/settings.ts";
import { UsageError } from "../host/errors.ts";
import type { Facts } from "../launch/facts.ts";
import { type Mount, planMounts, refuseEngineSocket } from "./mounts.ts";

/** Enough for any build, and too few for a fork bomb to take the host down. */
const DEFAULT_PIDS = 4096;

export interface User {
  name: string;
  uid: number;
  gid: number;
  home: string;
}

export interface Plan {
  root: string;
  image: string;
  user: User;
  mounts: Mount[];
  ports: Port[];
  network: { mode: NetworkMode; allow: string[] };
  hide: string[];
  limits: { memory?: number; cpus?: number; pids: number };
  innerEngine: boolean;
  services: Record<string, Service>;
  agentSetsTitle: boolean;
}

export function planSandbox(config: Config, facts: Facts): Plan {
  refuseContradictions(config);
  for (const { source } of Object.values(config.services).flatMap(({ volumes }) => volumes)) {
    if (source.startsWith("/")) refuseEngineSocket(source, facts);
  }
  return {
    root: facts.project.root,
    image: facts.image,
    user: facts.user,
    mounts: planMounts(config, facts),
    ports: config.ports,
    network: config.network,
    hide: config.hide,
    limits: { ...config.limits, pids: config.limits.pids ?? DEFAULT_PIDS },
    innerEngine: config.docker,
    services: config.services,
    agentSetsTitle: config.features.allowAgentTerminalTitle,
  };
}

function refuseContradictions({ docker, network, hide, limits, ports, services }: Config): void {
  // An engine needs the power to mount and to manage networks and cgroups, which undoes all three.
  const liftable = [
    ...network.mode === "open" ? [] : [`network: ${network.mode}`],
    ...hide.length > 0 ? ["hide"] : [],
    ...Object.values(limits).some(Boolean) ? ["limits"] : [],
  ];
  if (docker && liftable.length > 0) {
    throw new UsageError(
      `Docker inside the sandbox could lift ${liftable.join(" and ")}, so they cannot be combined.`,
      "Turn one of them off. For a database or a queue, `services` works with all of them.",
    );
  }
  const udp = [...ports, ...Object.values(services).flatMap((service) => service.ports)]
    .find(({ protocol }) => protocol === "udp");
  if (udp && network.mode !== "open") {
    throw new UsageError(
      `UDP port ${udp.host} cannot be published under network: ${network.mode}.`,
      "Remove the port, or use `--network open`.",
    );
  }
}
