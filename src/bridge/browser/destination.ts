// Where an address leads, as the sandbox means it: to its own ports, or out under its policy.

import { parseAddress } from "../../config/values/addresses.ts";
import { abortable } from "../../host/process.ts";
import type { Policy } from "../../network/policy.ts";
import { isIn, ITSELF } from "../../network/ranges.ts";
import { permits, permitsName, type Route } from "../../network/reach.ts";
import { isLocalName } from "./address.ts";

const LOOK_UP_TIMEOUT_MS = 3000;

export type Destination =
  /** `hostname` is what to call the host's loopback. Cookies and virtual hosts go by the name. */
  | { kind: "sandbox"; hostname: string }
  | { kind: "outside" | "refused" };

export interface Network extends Omit<Route, "addresses"> {
  policy: Policy;
  lookUp(name: string): Promise<string[]>;
}

export async function destinationOf(url: URL, network: Network): Promise<Destination> {
  const { hostname } = url;
  const { policy, lookUp } = network;
  if (isLocalName(hostname)) return { kind: "sandbox", hostname };
  const literal = parseAddress(hostname);
  const mayLookUp = permitsName(policy, url) === undefined;
  const addresses = literal ? [literal] : mayLookUp ? await lookUp(hostname) : [];
  // Public names such as localtest.me lead there too.
  if (addresses.some((address) => isIn(ITSELF, address))) {
    const isUsual = addresses.includes("127.0.0.1") &&
      addresses.every((address) => ["127.0.0.1", "::1"].includes(address));
    return { kind: "sandbox", hostname: isUsual ? hostname : "localhost" };
  }
  return { kind: permits(policy, url, { ...network, addresses }) ? "outside" : "refused" };
}

/** As a browser does it, with the hosts file and mDNS. Empty for a name that does not resolve. */
export async function lookUp(name: string, signal: AbortSignal): Promise<string[]> {
  const { lookup } = await import("node:dns/promises");
  const timeout = AbortSignal.any([signal, AbortSignal.timeout(LOOK_UP_TIMEOUT_MS)]);
  const found = await abortable(lookup(name, { all: true }), timeout).catch(() => []);
  return found.flatMap(({ address }) => parseAddress(address.replace(/%.*/, "")) ?? []);
}
