// What a sandbox is, as plain data for any back end. Pure: launch/facts.ts does the looking.

import type {
  Config,
  CredentialMode,
  NetworkMode,
  Port,
  Service,
  Volume,
} from "../config/settings.ts";
import { UsageError } from "../host/errors.ts";
import { type Facts, type Mount, planMounts, type User } from "./mounts.ts";

/** Of every sandbox, also on its services' network. It never changes: Gemini encrypts its login for it. */
export const HOSTNAME = "asylum";

/** Enough for any build, and too few for a fork bomb to take the host down. */
const DEFAULT_PIDS = 4096;
/** Enough for a browser, which the engines' 64 MiB is not. Only what is used takes memory. */
export const DEFAULT_SHM = 2 * 1024 ** 3;

/** Where the broker may send tokens. Each origin is as `URL.origin` spells it. */
export interface Routes {
  /** The origins for each variable that is kept outside. */
  variables: Record<string, string[]>;
  /** Whether the stored GitHub login may be used. */
  github: boolean;
  /** Those of the variables, and of stored logins: all that the broker's authority covers. */
  origins: string[];
}

export interface Plan {
  root: string;
  user: User;
  mounts: Mount[];
  ports: Port[];
  network: { mode: NetworkMode; allow: string[] };
  /** Only under `credentials: outside`. */
  credentials?: Routes;
  /** Whether it may have a GitHub login. An earlier release's does not say, and mounts none. */
  github?: boolean;
  hide: string[];
  limits: { memory?: number; cpus?: number; pids: number };
  /** The size of /dev/shm. It protects nothing, unlike `limits`. An earlier release's has none. */
  shm?: number;
  innerEngine: boolean;
  services: Record<string, Service>;
  agentSetsTitle: boolean;
}

export function planSandbox(config: Config, facts: Facts & { routes?: Routes }): Plan {
  refuseContradictions(config);
  const { shm = DEFAULT_SHM, ...limits } = config.limits;
  return {
    root: facts.project.root,
    user: facts.user,
    mounts: planMounts(config, facts),
    ports: config.ports,
    network: config.network,
    ...facts.routes && { credentials: facts.routes },
    github: config.credentials.github !== false,
    hide: config.hide,
    limits: { ...limits, pids: limits.pids ?? DEFAULT_PIDS },
    shm,
    innerEngine: config.docker,
    services: config.services,
    agentSetsTitle: config.features.allowAgentTerminalTitle,
  };
}

export function credentialMode({ credentials }: Pick<Plan, "credentials">): CredentialMode {
  return credentials ? "outside" : "inside";
}

/** The sandbox's own published ports, and then its services'. */
export function allPorts({ ports, services }: Pick<Plan, "ports" | "services">) {
  return [
    ...ports.map((port) => ({ ...port, service: null })),
    ...Object.entries(services)
      .flatMap(([service, { ports }]) => ports.map((port) => ({ ...port, service }))),
  ];
}

/** The host paths that services mount. The sandbox can talk to them, so it reaches these too. */
export function serviceBinds({ services }: Plan): Volume[] {
  return Object.values(services).flatMap(({ volumes }) => volumes)
    .filter(({ source }) => source.startsWith("/"));
}

/** The paths of the host below which the sandbox can write. */
export function writableSources(plan: Plan): string[] {
  const binds = plan.mounts.flatMap((mount) => mount.kind === "bind" ? mount : []);
  return [...binds, ...serviceBinds(plan)].filter((bind) => !bind.readOnly).map((bind) =>
    bind.source
  );
}

function refuseContradictions(config: Config): void {
  const { docker, network, credentials, hide, limits } = config;
  // An engine needs the power to mount and to manage networks and cgroups, which undoes these.
  const liftable = [
    ...network.mode === "open" ? [] : [`network: ${network.mode}`],
    ...credentials.mode === "outside" ? ["credentials: outside"] : [],
    ...hide.length > 0 ? ["hide"] : [],
    ...limits.memory || limits.cpus || limits.pids ? ["limits"] : [],
  ];
  if (docker && liftable.length > 0) {
    throw new UsageError(
      `Docker inside the sandbox could lift ${liftable.join(" and ")}, so they cannot be combined.`,
      "Turn one of them off. For a database or a queue, `services` works with all of them.",
    );
  }
  const udp = allPorts(config).find(({ protocol }) => protocol === "udp");
  if (udp && network.mode !== "open") {
    throw new UsageError(
      `UDP port ${udp.host} cannot be published under network: ${network.mode}.`,
      "Remove the port, or use `--network open`.",
    );
  }
}
