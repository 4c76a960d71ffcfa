// The ranges of addresses that a policy tells apart, for the egress proxy and the host's browser.

import { parseAddress } from "../config/values/addresses.ts";

/** A connection to one of these stays on the machine that makes it. */
export const ITSELF = ["0.0.0.0/8", "127.0.0.0/8", "::/128", "::1/128"];

/** The machine itself and what hangs off its own links, cloud metadata services above all. */
export const MACHINE = [
  ...ITSELF,
  ...["169.254.0.0/16", "168.63.129.16/32", "100.100.100.200/32", "fe80::/10", "fd00:ec2::/32"],
];

/** The other ranges that are not the internet, with those that carry an IPv4 address in IPv6. */
export const PRIVATE = [
  ...["10.0.0.0/8", "100.64.0.0/10", "172.16.0.0/12", "192.0.0.0/24", "192.168.0.0/16"],
  ...["198.18.0.0/15", "224.0.0.0/3"],
  ...["64:ff9b::/32", "2001::/32", "2002::/16", "fc00::/7", "fec0::/10", "ff00::/8"],
];

/** All that is assigned, the ranges above included. */
export const ASSIGNED = ["0.0.0.0/1", "128.0.0.0/1", "2000::/3"];

/** The host's own addresses, which may be public ones. */
export function hostAddresses(): string[] {
  return Deno.networkInterfaces().flatMap(({ address }) => parseAddress(address) ?? []);
}

/** `address` is as `parseAddress` returns it. A range with no length is one address. */
export function isIn(ranges: string[], address: string): boolean {
  const bits = bitsOf(address);
  return ranges.some((range) => {
    const [start = "", length] = range.split("/");
    const size = length ? Number(length) + (start.includes(":") ? 0 : 96) : 128;
    return bits.startsWith(bitsOf(start).slice(0, size));
  });
}

/** All 128. An IPv4 address becomes the `::ffff:` one, which reaches the same machine. */
function bitsOf(address: string): string {
  const binary = (groups: string[], radix: number, width: number) =>
    groups.map((group) => parseInt(group || "0", radix).toString(2).padStart(width, "0")).join("");
  if (!address.includes(":")) {
    return binary(["ffff"], 16, 16).padStart(96, "0") + binary(address.split("."), 10, 8);
  }
  const [head = "", tail = ""] = address.split("::").map((half) => binary(half.split(":"), 16, 16));
  return head + tail.padStart(128 - head.length, "0");
}
