// The network policy as a config for Squid. Pure. `permits` in network/reach.ts has the same rules.

import { parseAddress } from "../../../config/values/addresses.ts";
import { PROXY_PORT } from "../../../network/policy.ts";
import { ASSIGNED, MACHINE, PRIVATE } from "../../../network/ranges.ts";
import type { Upstream } from "../../../network/upstream.ts";

/** Where the egress proxy finds the folder with its config, and its log. */
export const PROXY_FILES = "/opt/asylum-gate";
export const REFUSALS = "/var/log/asylum-refusals";

export interface SquidOptions {
  /** `open` is for the broker behind a company's proxy. */
  mode: "open" | "public" | "allowlist";
  /** As `parseAllowedHost` returns them. */
  allowed: string[];
  /** The host's own addresses, which may be public ones. */
  hostAddresses: string[];
  upstream?: Upstream;
  /** Names this config, so that the egress proxy can tell when Squid has taken it up. */
  revision: string;
}

/** A test of the requested host that asks no name server, so a refused name never leaves. */
function hostTest(host: string): string {
  const address = parseAddress(host);
  if (address) return `dst -n ${address}`;
  if (!host.startsWith("*.")) return `dstdomain -n ${host}`;
  return `dstdom_regex -n -i ${host.slice(1).replaceAll(".", "\\.")}$`;
}

function allowRule(entry: string, index: number): string[] {
  const [, host = entry, port] = entry.match(/^(.*):(\d+)$/) ?? [];
  return [
    `acl host${index} ${hostTest(host)}`,
    ...port ? [`acl port${index} port ${port}`] : [],
    // Anybody who can add a name under a domain can point it at this machine.
    `http_access allow host${index}${port ? ` port${index}` : ""}${
      host.startsWith("*.") ? " !machine !own" : ""
    }`,
  ];
}

function upstreamRules({ host, port, login, bypass }: Upstream): string[] {
  return [
    `cache_peer ${host} parent ${port} 0 no-query no-digest no-netdb-exchange default` +
    (login ? ` login=${login}` : ""),
    ...bypass.flatMap((name, index) => [
      `acl bypass${index} ${
        /^[\d.]+(\/\d+)?$|:/.test(name) ? `dst -n ${name}` : `dstdomain -n .${name}`
      }`,
      `always_direct allow bypass${index}`,
    ]),
    "never_direct allow all",
  ];
}

export function squidConfig(
  { mode, allowed, hostAddresses, upstream, revision }: SquidOptions,
): string {
  return [
    `http_port 127.0.0.1:${PROXY_PORT}`,
    "visible_hostname asylum-gate",
    "pid_filename none",
    "cache deny all",
    "cache_mem 0",
    "cache_log /dev/null",
    "pinger_enable off",
    "netdb_filename none",
    "max_filedescriptors 4096",
    "shutdown_lifetime 0 seconds",
    "read_timeout 1 day",
    "forwarded_for delete",
    "via off",
    "email_err_data off",

    `acl revision dstdomain -n ${revision}.asylum.invalid`,
    "acl selftest dstdomain -n .asylum.invalid",
    "deny_info 418:ERR_ACCESS_DENIED revision",
    "http_access deny revision",
    "http_access deny selftest",
    "http_access deny manager",

    `acl machine dst ${MACHINE.join(" ")}`,
    `acl own dst ${["127.0.0.1", ...hostAddresses].join(" ")}`,
    `acl private dst ${PRIVATE.join(" ")}`,
    `acl internet dst ${ASSIGNED.join(" ")}`,
    ...allowed.flatMap(allowRule),
    // Behind a company's proxy, outside names often do not resolve here, and it does the judging.
    ...mode === "public"
      ? [`http_access allow !machine !own !private${upstream ? "" : " internet"}`]
      : [],
    ...mode === "open" ? ["http_access allow all", "dns_defnames on"] : ["http_access deny all"],

    ...upstream ? upstreamRules(upstream) : [],
    "logformat refusal %ts.%03tu %Ss %>rd %>rP",
    "acl forbidden http_status 403",
    `access_log stdio:${REFUSALS} logformat=refusal forbidden !selftest`,
    "",
  ].join("\n");
}
