// How connections get in and out. Each relay is a pair of socat addresses on a line.
//
// A published port always arrives through a relay inside the sandbox, which connects to localhost:
// that reaches a dev server that listens on 127.0.0.1 or ::1 alone. Under a policy the sandbox has
// no route anywhere, and talks to its gate through Unix sockets in a folder that both mount.

import type { Port } from "../../../config/settings.ts";
import type { PublishedPort } from "../engine/container-spec.ts";
import type { Plan } from "../../../plan/plan.ts";
import { GATE_ALIAS, isProxied, PROXY_PORT } from "../../../network/proxy.ts";

export const LINK = "/run/asylum-link";

/** Above Linux's range for outgoing connections, and far from what servers choose. */
const FIRST_RELAY_PORT = 64100;

export function servicePorts(plan: Plan): { port: Port; service: string }[] {
  return Object.entries(plan.services)
    .flatMap(([service, { ports }]) => ports.map((port) => ({ port, service })));
}

export function needsGate(plan: Plan): boolean {
  if (plan.network.mode === "open") return false;
  return isProxied(plan) || plan.ports.length > 0 || servicePorts(plan).length > 0;
}

export function direct({ address, host, sandbox, protocol }: Port): PublishedPort {
  return { address, host, container: sandbox, protocol };
}

function relayed(port: Port, index: number): PublishedPort {
  return { ...direct(port), ...port.protocol === "tcp" && { container: FIRST_RELAY_PORT + index } };
}

export function sandboxPorts(plan: Plan): PublishedPort[] {
  return needsGate(plan) ? [] : plan.ports.map(relayed);
}

export function gatePorts(plan: Plan): PublishedPort[] {
  return [...plan.ports, ...servicePorts(plan).map(({ port }) => port)].map(relayed);
}

const tcpListen = (port: number) => `TCP4-LISTEN:${port},fork,reuseaddr,backlog=128`;
const unixListen = (name: string) => `UNIX-LISTEN:${LINK}/${name},fork,unlink-early,backlog=128`;
const lines = (pairs: string[][]) => pairs.map((pair) => `${pair.join(" ")}\n`).join("");

export function sandboxRelays(plan: Plan): string {
  const inward = plan.ports.flatMap(({ sandbox, protocol }, index) => {
    const listen = needsGate(plan) ? unixListen(`${index}`) : tcpListen(FIRST_RELAY_PORT + index);
    // Without the option, localhost is not looked up as ::1 on a network that has no IPv6.
    return protocol === "tcp" ? [[listen, `TCP:localhost:${sandbox},ai-addrconfig=0`]] : [];
  });
  const outward = [`${tcpListen(PROXY_PORT)},bind=127.0.0.1`, `UNIX-CONNECT:${LINK}/proxy`];
  return lines([...inward, ...isProxied(plan) ? [outward] : []]);
}

export function gateRelays(plan: Plan): string {
  const targets = [
    ...plan.ports.map((_, index) => `UNIX-CONNECT:${LINK}/${index}`),
    ...servicePorts(plan).map(({ port, service }) => `TCP4:${service}:${port.sandbox}`),
  ];
  // Squid itself listens on loopback only: on the outer network, anybody could use it.
  const forServices = `${tcpListen(PROXY_PORT)},bind=${GATE_ALIAS}`;
  const doors = [
    ...Object.keys(plan.services).length > 0 ? [forServices] : [],
    unixListen("proxy"),
  ];
  return lines([
    ...targets.map((target, index) => [tcpListen(FIRST_RELAY_PORT + index), target]),
    ...isProxied(plan) ? doors.map((door) => [door, `TCP4:127.0.0.1:${PROXY_PORT}`]) : [],
  ]);
}
