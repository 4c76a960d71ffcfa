// Points the sandbox's tools at the right proxy. Only a convenience: no other way leads out.

import type { Plan } from "../plan/plan.ts";

export const PROXY_PORT = 3128;

/** The gate's name on the services' network. */
export const GATE_ALIAS = "asylum-gate";

const PROXY_VARIABLE = /^(https?|all|no)_proxy$/i;

export function isProxied({ network }: Pick<Plan, "network">): boolean {
  return network.mode === "public" || network.mode === "allowlist";
}

function nearby(plan: Plan): string[] {
  return ["localhost", "127.0.0.1", "::1", ...Object.keys(plan.services)];
}

/** The gate under a policy, and otherwise the host's own proxy. `gate` is its name from here. */
export function proxyVariables(
  plan: Plan,
  hostEnv: Record<string, string>,
  gate = "127.0.0.1",
): Record<string, string> {
  if (plan.network.mode === "off") return {};
  const url = `http://${gate}:${PROXY_PORT}`;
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
  if (!isProxied(plan)) return {};
  const others = nearby(plan).map((name) => `!${name}`).join(" ");
  return {
    "ssh/ssh_config.d/asylum-proxy.conf": `Host * ${others}\n` +
      `  ProxyCommand socat - PROXY:127.0.0.1:%h:%p,proxyport=${PROXY_PORT}\n`,
  };
}
