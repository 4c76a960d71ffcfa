// Whether the host has what a session on a terminal would offer the sandbox.

import { connectToLoopback } from "../bridge/ports/loopback.ts";
import { hostSwitches } from "../bridge/switches.ts";
import { type Finding, ok, runChecks, warn } from "../host/finding.ts";
import type { PlannedLaunch } from "../launch/context.ts";

export function checkBridge({ config, plan }: PlannedLaunch): Promise<Finding[]> {
  const switches = hostSwitches(config.host, true, plan.network.mode);
  return runChecks({
    "host.ports": () => Promise.all(switches.ports.map(checkHostPort)),
  });
}

async function checkHostPort(port: number): Promise<Finding> {
  const socket = await connectToLoopback(port);
  socket?.close();
  return socket ? ok("host.ports", `Port ${port} answers.`) : warn(
    "host.ports",
    `Nothing listens on port ${port} of the host's loopback.`,
    "Start that server. A running sandbox then reaches it.",
  );
}
