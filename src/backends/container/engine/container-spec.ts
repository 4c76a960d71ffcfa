// A description of a container, and the engine's flags for it.

import { bracketed } from "../../../config/values/addresses.ts";
import type { EngineFacts, Limit } from "./facts.ts";
import { labelArgs, type Labels } from "./labels.ts";

export type ContainerMount =
  | { kind: "bind"; source: string; target: string; readOnly: boolean }
  | { kind: "volume"; name: string; target: string; labels: Labels; readOnly?: boolean };

export interface PublishedPort {
  address: string;
  host: number;
  container: number;
  protocol: "tcp" | "udp";
}

/** A place on a network of asylum's own. */
export interface Membership {
  name: string;
  alias: string;
  /** Where the network has no name service, the address that others are told. */
  address?: string;
}

export interface ContainerSpec {
  name: string;
  image: string;
  labels: Labels;
  entrypoint?: string;
  args: string[];
  /** These show in `inspect`, so never a secret. */
  env?: Record<string, string>;
  mounts?: ContainerMount[];
  ports?: PublishedPort[];
  /** Only a container on `bridge` can join a second network, under rootless Podman. */
  network: "default" | "bridge" | "none" | Membership;
  /** Stops the engine's name service from asking the world on the container's behalf. */
  noOutsideNames?: boolean;
  hostname?: string;
  /** Addresses by name, for /etc/hosts. */
  hosts?: Record<string, string>;
  sysctls?: Record<string, string>;
  /** A list is all that it keeps. `nested` is what an engine inside needs. */
  capabilities: string[] | "service" | "nested";
  limits?: Partial<Record<Limit, number>>;
  /** The size of /dev/shm, in bytes. */
  shm?: number;
  /** Starts as root and writes the user's files, so the user's ids must mean the same inside. */
  sharesFiles?: boolean;
  removeOnExit?: boolean;
}

const LIKE_DOCKER = [
  // Podman would copy the host's proxy variables, passwords included, into `inspect`.
  "--http-proxy=false",
  // It starts from the host's /etc/hosts, where localhost may lack either address.
  "--add-host=localhost:127.0.0.1",
  "--add-host=localhost:::1",
];

/** The engine reads `--mount` as a line of CSV, which lets a path hold any character. */
function mountArg(mount: ContainerMount, facts: EngineFacts): string {
  const source = mount.kind === "bind" ? mount.source : mount.name;
  const labels = mount.kind === "volume" && facts.flavour === "docker" ? mount.labels : {};
  const fields = [
    ...[`type=${mount.kind}`, `source=${source}`, `target=${mount.target}`],
    ...mount.readOnly ? ["readonly"] : [],
    ...Object.entries(labels).map(([name, value]) => `volume-label=${name}=${value}`),
  ];
  const quote = (field: string) =>
    /[",\n\r]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field;
  return `--mount=${fields.map(quote).join(",")}`;
}

/** Whether the engine has to be asked to give the user the same ids inside. */
export function keepsIds({ sharesFiles }: ContainerSpec, facts: EngineFacts): boolean {
  return sharesFiles === true && facts.flavour === "podman" && facts.rootless;
}

function privilegeArgs(spec: ContainerSpec, facts: EngineFacts): string[] {
  const { capabilities, sharesFiles, mounts = [] } = spec;
  const podman = facts.flavour === "podman";
  // Raw packets would let a container talk past its network's routes.
  const args = capabilities === "service" ? ["--cap-drop=NET_RAW"] : capabilities === "nested"
    ? [
      ...["SYS_ADMIN", "NET_ADMIN", "NET_RAW", "MKNOD", "SYS_CHROOT", "AUDIT_WRITE"]
        .map((name) => `--cap-add=${name}`),
      "--security-opt=seccomp=unconfined",
      "--security-opt=apparmor=unconfined",
      podman ? "--security-opt=unmask=ALL" : "--security-opt=systempaths=unconfined",
      // Docker allows each container the console, and the one inside cannot give what it lacks.
      ...podman && !facts.rootless ? ["--device-cgroup-rule=c 5:1 rwm"] : [],
    ]
    : ["--cap-drop=ALL", ...capabilities.map((name) => `--cap-add=${name}`)];
  if (sharesFiles) args.push("--user=0:0");
  if (keepsIds(spec, facts)) args.push("--userns=keep-id");
  // The other way to make a mount writable under SELinux is to relabel the user's files for good.
  if (facts.selinux && mounts.some(({ kind }) => kind === "bind")) {
    args.push("--security-opt=label=disable");
  }
  return args;
}

export function membershipArgs({ alias, address }: Membership, aliasFlag: string): string[] {
  return [address ? `--ip=${address}` : `${aliasFlag}=${alias}`];
}

/** Stands in for Podman's default bridge, from which every project's services can be reached. */
export const SHARED_NETWORK = "asylum-sandboxes";

export function networkOf({ network }: ContainerSpec, facts: EngineFacts): string | Membership {
  // Rootless, the default is no bridge: each container has a network stack to itself.
  const isBridge = network === "bridge" || network === "default" && !facts.rootless;
  return isBridge && facts.flavour === "podman" ? SHARED_NETWORK : network;
}

function networkArgs(spec: ContainerSpec, facts: EngineFacts): string[] {
  const network = networkOf(spec, facts);
  return [
    ...network === "default"
      ? []
      : typeof network === "string"
      ? [`--network=${network}`]
      : [`--network=${network.name}`, ...membershipArgs(network, "--network-alias")],
    ...spec.noOutsideNames ? ["--dns=127.0.0.1"] : [],
    ...spec.hostname ? [`--hostname=${spec.hostname}`] : [],
    ...Object.entries(spec.hosts ?? {}).map(([name, address]) => `--add-host=${name}:${address}`),
    ...Object.entries(spec.sysctls ?? {}).map(([name, value]) => `--sysctl=${name}=${value}`),
    ...(spec.ports ?? []).map((port) =>
      `--publish=${bracketed(port.address)}:${port.host}:${port.container}/${port.protocol}`
    ),
  ];
}

/** What follows `run` or `create`. */
export function containerArgs(spec: ContainerSpec, facts: EngineFacts): string[] {
  const { memory, cpus, pids } = spec.limits ?? {};
  return [
    `--name=${spec.name}`,
    "--pull=never",
    ...spec.removeOnExit ? ["--rm"] : [],
    ...facts.flavour === "podman" ? LIKE_DOCKER : [],
    ...labelArgs(spec.labels),
    ...privilegeArgs(spec, facts),
    ...networkArgs(spec, facts),
    ...memory ? [`--memory=${memory}`, `--memory-swap=${memory}`] : [],
    ...cpus ? [`--cpus=${cpus}`] : [],
    // asylum sets one unasked, which must not keep an engine without cgroups from starting.
    ...pids && facts.limits.includes("pids") ? [`--pids-limit=${pids}`] : [],
    ...spec.shm ? [`--shm-size=${spec.shm}`] : [],
    ...(spec.mounts ?? []).map((mount) => mountArg(mount, facts)),
    ...Object.entries(spec.env ?? {}).map(([name, value]) => `--env=${name}=${value}`),
    ...spec.entrypoint ? [`--entrypoint=${spec.entrypoint}`] : [],
    "--",
    spec.image,
    ...spec.args,
  ];
}
