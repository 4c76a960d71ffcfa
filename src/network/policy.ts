// What a network policy lets through, and how the sandbox's tools find its proxy.

import type { Agent } from "../agents/agent.ts";
import { keysIn } from "../agents/catalog.ts";
import type { NetworkMode } from "../config/settings.ts";
import { parseAllowedHost } from "../config/values/addresses.ts";
import { attempt, UsageError } from "../host/errors.ts";
import type { Variables } from "../host/host.ts";
import type { Plan } from "../plan/plan.ts";

export interface Policy {
  mode: NetworkMode;
  /** As `parseAllowedHost` returns them. */
  allow: string[];
}

/** `reachable` is what an allowlist lets through unasked. */
export function policyOf({ plan, reachable }: { plan: Plan; reachable: string[] }): Policy {
  return { mode: plan.network.mode, allow: [...new Set([...reachable, ...plan.network.allow])] };
}

/** Each `host:port` that the addresses in `text` lead to. */
export function hostsIn(text: string): string[] {
  const hosts = (text.match(/https?:\/\/[^\s'"<>]+/g) ?? []).flatMap((address) => {
    const url = URL.parse(address);
    if (!url || url.hostname.includes("*")) return [];
    return attempt(() => parseAllowedHost(hostAndPort(url)), UsageError) ?? [];
  });
  return [...new Set(hosts)];
}

/** With the endpoint that the user's own variables name. A project's variables open nothing. */
export function agentHosts(agent: Agent, hostEnv: Variables): string[] {
  const urls = Object.entries(keysIn(hostEnv, agent)).filter(([name]) => name.endsWith("_URL"));
  return [...agent.hosts.map((host) => `${host}:443`), ...urls.flatMap(([, url]) => hostsIn(url))];
}

export function portOf({ port, protocol }: URL): number {
  return Number(port || (protocol === "http:" ? 80 : 443));
}

export function hostAndPort(url: URL): string {
  return `${url.hostname}:${portOf(url)}`;
}

export const PROXY_PORT = 3128;

export const PROXY_VARIABLE = /^(https?|all|no)_proxy$/i;

export function isFiltered({ network }: Pick<Plan, "network">): boolean {
  return network.mode === "public" || network.mode === "allowlist";
}

/** Under `network: off` a token has nowhere to go. */
export function hasBroker(
  { network, credentials }: Pick<Plan, "network" | "credentials">,
): boolean {
  return credentials !== undefined && network.mode !== "off";
}

/** Whether the sandbox's requests go through its egress proxy. */
export function isProxied(plan: Plan): boolean {
  return isFiltered(plan) || hasBroker(plan);
}

function nearby(plan: Plan): string[] {
  return ["localhost", "127.0.0.1", "::1", "0.0.0.0", ...Object.keys(plan.services)];
}

/** The egress proxy, at `proxyHost`, if there is one. Otherwise the host's own proxy. */
export function proxyVariables(plan: Plan, hostEnv: Variables, proxyHost = "127.0.0.1"): Variables {
  if (plan.network.mode === "off") return {};
  const url = `http://${proxyHost}:${PROXY_PORT}`;
  const proxies = isProxied(plan)
    ? { HTTP_PROXY: url, HTTPS_PROXY: url, http_proxy: url, https_proxy: url }
    : Object.fromEntries(Object.entries(hostEnv).filter(([name]) => PROXY_VARIABLE.test(name)));
  if (Object.keys(proxies).length === 0) return {};
  const own = isProxied(plan) ? "" : hostEnv.NO_PROXY ?? hostEnv.no_proxy ?? "";
  const direct = [...new Set([...own.split(","), ...nearby(plan)])].filter(Boolean).join(",");
  return { ...proxies, NO_PROXY: direct, no_proxy: direct, NODE_USE_ENV_PROXY: "1" };
}

/** For ssh, which reads no variables. */
export function proxySystemFiles(plan: Plan): Record<string, string> {
  if (!isFiltered(plan)) return {};
  const others = nearby(plan).map((name) => `!${name}`).join(" ");
  return {
    "ssh/ssh_config.d/asylum-proxy.conf": `Host * ${others}\n` +
      `  ProxyCommand socat - PROXY:127.0.0.1:%h:%p,proxyport=${PROXY_PORT}\n`,
  };
}
