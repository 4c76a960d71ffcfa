// Whether the sandbox can reach an address. Pure.

import { hostAndPort, type Policy } from "./policy.ts";
import { ASSIGNED, isIn, MACHINE, PRIVATE } from "./ranges.ts";

/** Whether an entry of a policy's `allow` matches. */
export function isAllowed(allow: string[], url: URL): boolean {
  return allow.some((entry) =>
    [url.hostname, hostAndPort(url)].some((name) =>
      entry.startsWith("*.") ? name.endsWith(entry.slice(1)) : name === entry
    )
  );
}

/** What the host knows of where an address leads. */
export interface Route {
  /** Those that its name resolves to. */
  addresses: string[];
  hostAddresses: string[];
  /** Behind a company's proxy, outside names often do not resolve. */
  hasUpstream: boolean;
}

/**
 * Undefined if that depends on what the name resolves to. Otherwise nobody may look it up, since
 * the question to a name server carries data out too.
 */
export function permitsName({ mode, allow }: Policy, url: URL): boolean | undefined {
  if (mode === "off") return false;
  if (isAllowed(allow.filter((entry) => !entry.startsWith("*.")), url)) return true;
  return mode === "allowlist" && !isAllowed(allow, url) ? false : undefined;
}

/** What the egress proxy would decide. */
export function permits(policy: Policy, url: URL, route: Route): boolean {
  const byName = policy.mode === "open" || permitsName(policy, url);
  if (byName !== undefined) return byName;
  const leadsTo = (ranges: string[]) => route.addresses.some((address) => isIn(ranges, address));
  if (leadsTo([...MACHINE, ...route.hostAddresses])) return false;
  return isAllowed(policy.allow, url) ||
    !leadsTo(PRIVATE) && (route.hasUpstream || leadsTo(ASSIGNED));
}
