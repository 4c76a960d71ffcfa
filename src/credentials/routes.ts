// Where each token may go. Pure. Of addresses, only the host's own variables and what the user has
// approved count, because the sandbox can write the project's files and the agents' settings.

import type { Config } from "../config/settings.ts";
import { LOOPBACK } from "../config/values/addresses.ts";
import type { Advice } from "../host/finding.ts";
import type { Variables } from "../host/host.ts";
import { hostsIn } from "../network/policy.ts";
import { allPorts, type Routes } from "../plan/plan.ts";
import { VENDORS } from "./keys.ts";
import { LOGIN_ORIGINS } from "./logins/logins.ts";

export function routesOf(config: Config, hostEnv: Variables): Routes {
  const variables = new Map<string, string[]>();
  const add = (name: string, origins: string[]) =>
    variables.set(name, [...new Set([...variables.get(name) ?? [], ...origins])]);
  for (const { keys, hosts, baseUrl = "" } of VENDORS) {
    const url = URL.parse(hostEnv[baseUrl] ?? "");
    const own = url && isDestination(url, config) ? [url.origin] : [];
    for (const name of keys) add(name, [...own, ...hosts.map(httpsOrigin)]);
  }
  for (const [name, hosts] of Object.entries(config.credentials.hosts)) {
    add(name, hosts.map(httpsOrigin));
  }
  return {
    variables: Object.fromEntries(variables),
    github: config.credentials.github !== false,
    origins: [...new Set([...[...variables.values()].flat(), ...LOGIN_ORIGINS])].sort(),
  };
}

/** For each base URL among a session's `variables` that gets only the placeholder of its key. */
export function unroutedAddresses(variables: Variables, routes: Routes, config: Config): Advice[] {
  return VENDORS.flatMap(({ keys, baseUrl = "" }) => {
    const url = URL.parse(variables[baseUrl] ?? "");
    const key = keys.find((name) => variables[name]);
    if (!url || !key || routes.variables[key]?.includes(url.origin)) return [];
    return {
      detail: `${baseUrl} leads to ${url.host}, which gets only a placeholder for ${key}.`,
      fix: isDestination(url, config)
        ? `If you trust it, set ${baseUrl} on the host, or name it under credentials.hosts.${key}.`
        : "No token goes to the sandbox, its services or their ports. Use an address outside them.",
    };
  });
}

function isDestination(url: URL, config: Config): boolean {
  // Such as host.docker.internal. A project may publish a port on the host's loopback unasked.
  const leadsBack = url.hostname.endsWith(".internal") && url.protocol === "http:" &&
    allPorts(config).some(({ host }) => host === Number(url.port || 80));
  const isWithin = LOOPBACK.test(url.hostname) || Object.hasOwn(config.services, url.hostname);
  return !isWithin && !leadsBack && hostsIn(url.origin).length > 0;
}

function httpsOrigin(host: string): string {
  return new URL(`https://${host}`).origin;
}
