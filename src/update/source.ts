// Where releases are found. install.sh follows the same rules.

import { Failure, UsageError } from "../host/errors.ts";

/** The newest release of a channel, or one by its version. */
export type Wanted = { channel: "stable" | "dev" } | { version: string };

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** The address without a final slash, if it is one that executables may come from. */
export function checkedSource(address: string, origin: string): string {
  const url = URL.parse(address);
  const safe = url?.protocol === "https:" ||
    (url?.protocol === "http:" && LOOPBACK.test(url.hostname));
  if (!url || !safe || url.href !== url.origin + url.pathname) {
    throw new UsageError(
      `${origin} is not an address that releases may come from.`,
      "Use HTTPS, or HTTP on loopback, with no login, query or fragment.",
    );
  }
  return url.href.replace(/\/+$/, "");
}

/** The source comes from the user's environment or the build, never from a config file. */
export function releaseSource(env: Record<string, string>, stamped: string | undefined): string {
  if (env.ASYLUM_RELEASE_URL) return checkedSource(env.ASYLUM_RELEASE_URL, "ASYLUM_RELEASE_URL");
  if (stamped) return checkedSource(stamped, "This build's release source");
  throw new Failure(
    "This build has no release source.",
    "Set ASYLUM_RELEASE_URL to one, or build again with `install.sh --source`.",
  );
}

/**
 * A source that ends in /releases has GitHub's download addresses, which no rate limit of its API
 * counts. Any other is the folder of a single release.
 */
export function releaseFolder(source: string, wanted: Wanted): string {
  if (!source.endsWith("/releases")) return source;
  if ("version" in wanted) return `${source}/download/v${wanted.version}`;
  return wanted.channel === "dev" ? `${source}/download/dev` : `${source}/latest/download`;
}
