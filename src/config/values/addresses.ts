// IP addresses and the hosts of a network allowlist.

import { invalid } from "../mistakes.ts";

const OCTET = "(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const IPV4 = new RegExp(`^${OCTET}(\\.${OCTET}){3}$`);
const LABEL = /^[a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9_])?$/;

/** Inside a container, each of these is the container itself. */
export const LOOPBACK = /^((.+\.)?localhost|127\.[\d.]+|\[::1\]|0\.0\.0\.0)$/i;

/** The one spelling of an IP address, without brackets; undefined for anything else. */
export function parseAddress(text: string): string | undefined {
  if (IPV4.test(text)) return text;
  const bare = text.replace(/^\[(.*)\]$/, "$1");
  if (!/^[\da-f:.]+$/i.test(bare)) return undefined;
  return URL.parse(`http://[${bare}]`)?.hostname.slice(1, -1);
}

export function isLoopback(address: string): boolean {
  return address.startsWith("127.") || address === "::1";
}

export function bracketed(address: string): string {
  return address.includes(":") ? `[${address}]` : address;
}

export function isPortNumber(text: string): boolean {
  return /^\d{1,5}$/.test(text) && Number(text) >= 1 && Number(text) <= 65535;
}

/**
 * `name`, `*.domain`, `1.2.3.4` or `[::1]`, each with an optional `:port`. The result holds only
 * `a-z 0-9 . _ - * : [ ]`, so it is safe on a line of a proxy's config.
 */
export function parseAllowedHost(text: string): string {
  const typed = text.trim().toLowerCase().replace(/^https?:\/\/([^/]*)\/?$/, "$1");
  const [, name = typed, port] = typed.match(/^(\[.*\]|[^:]*):(\d+)$/) ?? [];
  const address = parseAddress(name);
  const host = address === undefined ? parseHostName(name) : bracketed(address);
  if (host !== undefined && port === undefined) return host;
  if (host !== undefined && isPortNumber(port ?? "")) return `${host}:${Number(port)}`;
  throw invalid(
    text,
    "a host",
    "Write example.com, *.example.com or an IP address, with :PORT if needed and no path.",
  );
}

/** One host of `parseAllowedHost`'s, to which a token may be sent over HTTPS. */
export function parseCredentialHost(text: string): string {
  const refuse = (hint: string) => invalid(text, "a host for a token", hint);
  if (/^\s*http:/i.test(text)) throw refuse("A token is sent over HTTPS only. Leave out http://.");
  if (text.includes("*")) throw refuse("Name each host in full, like npm.example.com.");
  const host = parseAllowedHost(text);
  if (!LOOPBACK.test(host.replace(/:\d+$/, ""))) return host;
  throw refuse("Inside, that is the sandbox itself. Name an address that containers reach.");
}

function parseHostName(text: string): string | undefined {
  const wildcard = text.startsWith("*.") ? "*." : "";
  let name = text.slice(wildcard.length).replace(/\.$/, "");
  if (/[^ -~]/.test(name) && /^[\p{L}\p{M}\p{N}.-]+$/u.test(name)) {
    name = URL.parse(`http://${name}`)?.hostname ?? "";
  }
  const labels = name.split(".");
  // Resolvers read `2130706433` and `0x7f.1` as addresses.
  const isNumeric = /^(\d+|0x[\da-f]*)$/.test(labels.at(-1) ?? "");
  const isValid = name.length <= 253 && !isNumeric && labels.every((label) => LABEL.test(label));
  return isValid ? wildcard + name : undefined;
}
