// What may be opened at all, and what an address says about ports. Pure.

import { portOf } from "../../network/policy.ts";

export const MOST_CHARACTERS = 8192;

/** URLs allow `$`, `&` and quotes in a name, and no name server does. */
const HOST = /^(?!.{254})([\w-]+(\.[\w-]+)*|\[[\da-f:]+\])$/;

/** Those that RFC 3986 forbids and `URL` leaves. Windows' programs take some of them for quoting. */
const UNSAFE = /["<>\\^`{|}]/g;

/**
 * The one spelling that is judged, shown and opened: printable ASCII with no space. Undefined for
 * anything but http and https, and with a user's name, which can disguise the host.
 */
export function webAddress(text: string): URL | undefined {
  const url = /^https?:\/\//i.test(text) ? URL.parse(text) : null;
  if (!url || url.username || url.password) return undefined;
  url.hostname = url.hostname.replace(/\.$/, "");
  if (!HOST.test(url.hostname)) return undefined;
  const safe = new URL(url.href.replace(UNSAFE, encodeURIComponent));
  return Math.max(text.length, safe.href.length) <= MOST_CHARACTERS ? safe : undefined;
}

/** Browsers take these for the loopback without asking a name server. */
export function isLocalName(hostname: string): boolean {
  return /(^|\.)localhost$/.test(hostname);
}

/** The loopback port to which a login at this address sends the browser back. */
export function callbackPort(url: URL): number | undefined {
  const back = webAddress(url.searchParams.get("redirect_uri") ?? "");
  if (!back) return undefined;
  const isLocal = isLocalName(back.hostname) || ["127.0.0.1", "[::1]"].includes(back.hostname);
  return isLocal ? portOf(back) : undefined;
}
