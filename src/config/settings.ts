// The merged config as the rest of asylum sees it: every default filled in, every path absolute.

/** Loosest first. */
export const NETWORK_MODES = ["open", "public", "allowlist", "off"] as const;
export const TOOLCHAINS = ["node", "python", "java", "build", "docker"] as const;
export const CREDENTIAL_MODES = ["inside", "outside"] as const;
export const DOTENV_MODES = ["auto", "all", "off"] as const;

export type NetworkMode = typeof NETWORK_MODES[number];
export type CredentialMode = typeof CREDENTIAL_MODES[number];
export type Toolchain = typeof TOOLCHAINS[number];

export interface Port {
  /** The host address to listen on; 127.0.0.1 unless one was given. IPv6 without brackets. */
  address: string;
  host: number;
  sandbox: number;
  protocol: "tcp" | "udp";
}

export interface Volume {
  source: string;
  target: string;
  readOnly: boolean;
}

export interface Service {
  image: string;
  /** As written: `${NAME}` is not yet filled in, here or in `command` and `ready`. */
  env: Record<string, string>;
  command: string[];
  ports: Port[];
  /** A `source` that is not a path names a persistent volume; an empty one, the service's own. */
  volumes: Volume[];
  ready: string[];
}

export interface CustomAgent {
  command: string[];
  resume: string[];
  /** The folder that holds its config, on the host and inside. */
  config?: string;
}

export interface Credentials {
  mode: CredentialMode;
  /** Unset, the sandbox gets the GitHub login that asylum has. True falls back to the host's own. */
  github?: boolean;
  /** By variable: `host` or `host:port`. */
  hosts: Record<string, string[]>;
}

/** What the sandbox may ask of the host. bridge/switches.ts has the defaults that are left out. */
export interface HostSettings {
  browser?: boolean;
  forward?: boolean;
  ports: number[];
  clipboard: boolean;
  ide: boolean;
  notify?: boolean;
}

export type Config = ReturnType<typeof defaultConfig> & {
  engine?: "docker" | "podman";
  /** The key file for `secrets`, if it is not asylum's own. */
  ageIdentity?: string;
  /** From the other asylum's config. False stands for `-n`. */
  defaultResume?: boolean;
  image: { buildNetwork?: string };
};

const texts = (): string[] => [];
const byName = <T>(): Record<string, T> => ({});

export function defaultConfig() {
  return {
    agent: "claude",
    ports: [] as Port[],
    volumes: [] as Volume[],
    /** As written: `${NAME}` is not yet filled in. */
    env: byName<string>(),
    dotenv: "auto" as typeof DOTENV_MODES[number],
    /** By tool, in the forms of values/versions.ts. */
    versions: byName<string>(),
    tabTitle: "🤖 {project}",
    features: {
      sessionName: false,
      allowAgentTerminalTitle: false,
      shadowNodeModules: true,
      shadowVenv: true,
      onboarding: true,
      checkpoints: true,
    },
    /** The others follow `npm` unless they are set. */
    onboarding: { npm: false } as { npm: boolean; python?: boolean; go?: boolean; rust?: boolean },
    packages: { apt: texts(), npm: texts(), pip: texts(), run: texts() },
    docker: false,
    network: { mode: "open" as NetworkMode, allow: texts() },
    credentials: { mode: "inside", hosts: {} } as Credentials,
    host: { ports: [], clipboard: false, ide: false } as HostSettings,
    hide: texts(),
    checkpoints: { keep: texts(), skip: texts() },
    /** Only what a layer set. `memory` and `shm` are in bytes. */
    limits: {} as { memory?: number; cpus?: number; pids?: number; shm?: number },
    /** In milliseconds. */
    keepAlive: 0,
    caches: texts(),
    services: byName<Service>(),
    /** Ciphertexts by name. */
    secrets: byName<string>(),
    agents: byName<CustomAgent>(),
    releaseChannel: "stable" as "stable" | "dev",
    image: {
      name: "asylum",
      base: "debian:trixie-slim",
      toolchains: [...TOOLCHAINS],
      extras: true,
      caCertificates: texts(),
    },
  };
}
