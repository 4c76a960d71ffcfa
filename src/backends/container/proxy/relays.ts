// How connections get in and out. Each relay is a pair of socat addresses on a line.
//
// A published port always arrives through a relay inside the sandbox, which connects to localhost:
// that reaches a dev server that listens on 127.0.0.1 or ::1 alone. Under a policy the sandbox has
// no route anywhere, and talks to its egress proxy through sockets in a folder that both mount.

import type { Port } from "../../../config/settings.ts";
import { isProxied, PROXY_PORT } from "../../../network/policy.ts";
import { allPorts, type Plan } from "../../../plan/plan.ts";
import type { PublishedPort } from "../engine/container-spec.ts";
import { PROXY_ALIAS } from "../names.ts";

export const LINK = "/run/asylum-link";

/** Above Linux's range for outgoing connections, and far from what servers choose. */
const FIRST_RELAY_PORT = 64100;

export function needsEgressProxy(plan: Plan): boolean {
  if (plan.network.mode === "open") return false;
  return isProxied(plan) || allPorts(plan).length > 0;
}

export function direct({ address, host, sandbox, protocol }: Port): PublishedPort {
  return { address, host, container: sandbox, protocol };
}

function relayed(port: Port, index: number): PublishedPort {
  return { ...direct(port), ...port.protocol === "tcp" && { container: FIRST_RELAY_PORT + index } };
}

export function sandboxPorts(plan: Plan): PublishedPort[] {
  return needsEgressProxy(plan) ? [] : plan.ports.map(relayed);
}

export function proxyPorts(plan: Plan): PublishedPort[] {
  return allPorts(plan).map(relayed);
}

const tcpListen = (port: number) => `TCP4-LISTEN:${port},fork,reuseaddr,backlog=128`;
const unixListen = (name: string) => `UNIX-LISTEN:${LINK}/${name},fork,unlink-early,backlog=128`;
const lines = (pairs: string[][]) => pairs.map((pair) => `${pair.join(" ")}\n`).join("");

export function sandboxRelays(plan: Plan): string {
  const inward = plan.ports.flatMap(({ sandbox, protocol }, index) => {
    const listen = needsEgressProxy(plan)
      ? unixListen(`${index}`)
      : tcpListen(FIRST_RELAY_PORT + index);
    // Without the option, localhost is not looked up as ::1 on a network that has no IPv6.
    return protocol === "tcp" ? [[listen, `TCP:localhost:${sandbox},ai-addrconfig=0`]] : [];
  });
  const outward = [`${tcpListen(PROXY_PORT)},bind=127.0.0.1`, `UNIX-CONNECT:${LINK}/proxy`];
  return lines([...inward, ...isProxied(plan) ? [outward] : []]);
}

export function proxyRelays(plan: Plan): string {
  const targets = allPorts(plan).map(({ service, sandbox }, index) =>
    service ? `TCP4:${service}:${sandbox}` : `UNIX-CONNECT:${LINK}/${index}`
  );
  // Squid itself listens on loopback only: on the outer network, anybody could use it.
  const forServices = `${tcpListen(PROXY_PORT)},bind=${PROXY_ALIAS}`;
  const listeners = [
    ...Object.keys(plan.services).length > 0 ? [forServices] : [],
    unixListen("proxy"),
  ];
  return lines([
    ...targets.map((target, index) => [tcpListen(FIRST_RELAY_PORT + index), target]),
    ...isProxied(plan)
      ? listeners.map((listener) => [listener, `TCP4:127.0.0.1:${PROXY_PORT}`])
      : [],
  ]);
}
