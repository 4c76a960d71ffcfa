// Whether the sandbox can reach an address, as far as its name tells.

import { hostAndPort } from "./policy.ts";

/** Whether an entry of a policy's `allow` matches. */
export function isAllowed(allow: string[], url: URL): boolean {
  return allow.some((entry) =>
    [url.hostname, hostAndPort(url)].some((name) =>
      entry.startsWith("*.") ? name.endsWith(entry.slice(1)) : name === entry
    )
  );
}
