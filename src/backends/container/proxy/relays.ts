// How connections get in and out. Each relay is a pair of socat addresses on a line.
//
// A published port always arrives through a relay inside the sandbox, which connects to localhost:
// that reaches a dev server that listens on 127.0.0.1 or ::1 alone. Under a policy the sandbox has
// no route anywhere, and talks to its egress proxy through sockets in a folder that both mount.

import type { Port } from "../../../config/settings.ts";
import { hasBroker, isFiltered, isProxied, PROXY_PORT } from "../../../network/policy.ts";
import { allPorts, type Plan } from "../../../plan/plan.ts";
import type { PublishedPort } from "../engine/container-spec.ts";
import { PROXY_ALIAS } from "../names.ts";

export const LINK = "/run/asylum-link";

/** Above Linux's range for outgoing connections, and far from what servers choose. */
const FIRST_RELAY_PORT = 64100;

/** In the egress proxy's container. The broker stands before Squid. */
export const BROKER_PORT = PROXY_PORT + 1;

export function needsEgressProxy(plan: Plan): boolean {
  return isProxied(plan) || proxyPorts(plan).length > 0;
}

/** Otherwise the sandbox and its services publish their ports themselves. */
function isClosed({ network }: Plan): boolean {
  return network.mode !== "open";
}

export function direct({ address, host, sandbox, protocol }: Port): PublishedPort {
  return { address, host, container: sandbox, protocol };
}

function relayed(port: Port, index: number): PublishedPort {
  return { ...direct(port), ...port.protocol === "tcp" && { container: FIRST_RELAY_PORT + index } };
}

export function sandboxPorts(plan: Plan): PublishedPort[] {
  return isClosed(plan) ? [] : plan.ports.map(relayed);
}

export function proxyPorts(plan: Plan): PublishedPort[] {
  return isClosed(plan) ? allPorts(plan).map(relayed) : [];
}

/** Those on which `sandboxRelays` listen. */
export function relayPorts(plan: Plan): number[] {
  return [
    ...sandboxPorts(plan).filter(({ protocol }) => protocol === "tcp").map(({ container }) =>
      container
    ),
    ...isProxied(plan) ? [PROXY_PORT] : [],
  ];
}

const tcpListen = (port: number) => `TCP4-LISTEN:${port},fork,reuseaddr,backlog=128`;
const unixListen = (name: string) => `UNIX-LISTEN:${LINK}/${name},fork,unlink-early,backlog=128`;
const lines = (pairs: string[][]) => pairs.map((pair) => `${pair.join(" ")}\n`).join("");

export function sandboxRelays(plan: Plan): string {
  const inward = plan.ports.flatMap(({ sandbox, protocol }, index) => {
    const listen = isClosed(plan) ? unixListen(`${index}`) : tcpListen(FIRST_RELAY_PORT + index);
    // Without the option, localhost is not looked up as ::1 on a network that has no IPv6.
    return protocol === "tcp" ? [[listen, `TCP:localhost:${sandbox},ai-addrconfig=0`]] : [];
  });
  const outward = [`${tcpListen(PROXY_PORT)},bind=127.0.0.1,nodelay`, `UNIX-CONNECT:${LINK}/proxy`];
  return lines([...inward, ...isProxied(plan) ? [outward] : []]);
}

export function proxyRelays(plan: Plan): string {
  const targets = (isClosed(plan) ? allPorts(plan) : []).map(({ service, sandbox }, index) =>
    service ? `TCP4:${service}:${sandbox}` : `UNIX-CONNECT:${LINK}/${index}`
  );
  // Squid and the broker listen on loopback only: on the outer network, anybody could use them.
  const local = (port: number) => `TCP4:127.0.0.1:${port},nodelay`;
  const forServices = [`${tcpListen(PROXY_PORT)},bind=${PROXY_ALIAS}`, local(PROXY_PORT)];
  const forSandbox = [unixListen("proxy"), local(hasBroker(plan) ? BROKER_PORT : PROXY_PORT)];
  return lines([
    ...targets.map((target, index) => [tcpListen(FIRST_RELAY_PORT + index), target]),
    ...isFiltered(plan) && Object.keys(plan.services).length > 0 ? [forServices] : [],
    ...isProxied(plan) ? [forSandbox] : [],
  ]);
}
