// Which port of the host a port of the sandbox may have. Pure. Programs send commands, passwords and
// code to the numbers below without asking who listens, so the sandbox gets none even if it is free.

import type { Variables } from "../../host/host.ts";
import { allPorts, type Plan } from "../../plan/plan.ts";

const CONVENTIONAL = {
  engines: [2375, 2376, 2377, 4243, 6443, 10250, 10255, 16443],
  debuggers: [2345, 4711, 5005, 5037, 5678, 5858, 9003, 9222, 9229, 9230, 9515],
  databases: [1433, 1521, 2379, 3306, 5432, 5672, 6379, 9042, 9200, 11211, 26257, 27017],
  proxies: [1080, 3128, 8118, 9050, 9150],
  remoteAccess: [2222, 3389, 5900, 5901, 6000, 6001, 6010, 6011, 6012],
  others: [3845, 4646, 4713, 4873, 8200, 8500, 11371, 11434],
};

const FIRST_UNPRIVILEGED = 1024;

/** Below the range of outgoing connections. The last four digits stay, so 3000 becomes 23000. */
const SPARE = { first: 20_000, count: 10_000, tries: 20 };

/** `reserved` are this user's own: see `reservedPorts`. */
export function isProtected(port: number, reserved: number[]): boolean {
  return port < FIRST_UNPRIVILEGED ||
    [reserved, ...Object.values(CONVENTIONAL)].flat().includes(port);
}

/** In the order to try them. `earlier` is what it had under another session. */
export function hostPortsFor(port: number, reserved: number[], earlier = port): number[] {
  const spare = Array.from(
    { length: SPARE.tries },
    (_, step) => SPARE.first + (port + step) % SPARE.count,
  );
  return [...new Set([earlier, port, ...spare])].filter((one) => !isProtected(one, reserved));
}

/** `shared` is `host.ports`. The server behind one may be down for a moment. */
export function reservedPorts(plan: Plan, shared: number[], env: Variables): number[] {
  return [...shared, ...allPorts(plan).map(({ host }) => host), ...portsNamedIn(env)];
}

/** The loopback ports at which the host's variables expect an engine, a proxy or a model. */
function portsNamedIn(env: Variables): number[] {
  return Object.entries(env).filter(([name]) => /_(host|proxy|base_url|addr)$/i.test(name))
    .flatMap(([, value]) =>
      value.match(/(?:localhost|127\.0\.0\.1|\[::1\]|0\.0\.0\.0):(\d+)/)?.[1] ?? []
    )
    .map(Number);
}
