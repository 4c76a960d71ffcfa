// The merged config as the rest of asylum sees it: every default filled in, every path absolute.

export type NetworkMode = "open" | "public" | "allowlist" | "off";
export type Toolchain = "node" | "python" | "java" | "build" | "docker";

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

export interface Config {
  agent: string;
  ports: Port[];
  volumes: Volume[];
  /** As written: `${NAME}` is not yet filled in. */
  env: Record<string, string>;
  versions: { java?: string };
  tabTitle: string;
  features: {
    sessionName: boolean;
    allowAgentTerminalTitle: boolean;
    shadowNodeModules: boolean;
    onboarding: boolean;
    checkpoints: boolean;
  };
  onboarding: { npm: boolean };
  packages: { apt: string[]; npm: string[]; pip: string[]; run: string[] };
  docker: boolean;
  network: { mode: NetworkMode; allow: string[] };
  hide: string[];
  /** Only what a layer set. `memory` is in bytes. */
  limits: { memory?: number; cpus?: number; pids?: number };
  /** In milliseconds. */
  keepAlive: number;
  caches: string[];
  services: Record<string, Service>;
  /** Ciphertexts by name. */
  secrets: Record<string, string>;
  agents: Record<string, CustomAgent>;
  releaseChannel: "stable" | "dev";
  engine?: "docker" | "podman";
  /** The key file for `secrets`, if it is not asylum's own. */
  ageIdentity?: string;
  image: {
    name: string;
    base: string;
    toolchains: Toolchain[];
    extras: boolean;
    buildNetwork?: string;
    caCertificates: string[];
  };
}
