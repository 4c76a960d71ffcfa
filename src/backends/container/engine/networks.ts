import type { Engine } from "./client.ts";
import { type Membership, membershipArgs } from "./container-spec.ts";
import type { Connection } from "./detect.ts";
import { labelArgs, labelFilters, type Labels } from "./labels.ts";
import { ISOLATED } from "./podman.ts";

export interface Network {
  member(alias: string): Membership;
  /** What each member needs in /etc/hosts. */
  hosts: Record<string, string>;
}

/** A network on which `aliases` find each other. A closed one leads nowhere else. */
export async function createNetwork(
  { engine, facts }: Connection,
  options: { name: string; labels: Labels; closed: boolean; aliases: string[] },
): Promise<Network> {
  const { name, labels, closed, aliases } = options;
  // An internal network still gives the host an address on it, unless told otherwise.
  // Podman keeps that address for its name service, so there the names go into /etc/hosts.
  const podman = facts.flavour === "podman";
  const noHost = podman ? "--disable-dns" : "--opt=com.docker.network.bridge.inhibit_ipv4=true";
  const closing = closed ? ["--internal", noHost] : [];
  const isolation = podman ? [ISOLATED] : [];
  await engine.call(["network", "create", ...labelArgs(labels), ...closing, ...isolation, name]);
  const hosts = closed && podman ? await assignAddresses(engine, name, aliases) : {};
  return { hosts, member: (alias) => ({ name, alias, address: hosts[alias] }) };
}

async function assignAddresses(engine: Engine, name: string, aliases: string[]) {
  const format = "--format={{range .Subnets}}{{.Subnet}}{{end}}";
  const prefix = (await engine.call(["network", "inspect", format, name])).split(".", 3).join(".");
  return Object.fromEntries(aliases.map((alias, index) => [alias, `${prefix}.${index + 2}`]));
}

export async function joinNetwork(engine: Engine, container: string, membership: Membership) {
  const place = membershipArgs(membership, "--alias");
  await engine.call(["network", "connect", ...place, membership.name, container]);
}

export async function removeNetworks(engine: Engine, labels: Labels): Promise<void> {
  const ids = await engine.lines(["network", "ls", "--quiet", ...labelFilters(labels)]);
  if (ids.length > 0) await engine.call(["network", "rm", ...ids]);
}
