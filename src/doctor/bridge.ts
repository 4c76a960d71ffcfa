// Whether the host has what a session on a terminal would offer the sandbox.

import { checkBrowser } from "../bridge/browser/check.ts";
import { checkClipboard } from "../bridge/clipboard/check.ts";
import { checkEditor } from "../bridge/ide/check.ts";
import { checkNotify } from "../bridge/notify/check.ts";
import { answersOnLoopback } from "../bridge/ports/loopback.ts";
import { hostSwitches } from "../bridge/switches.ts";
import { desktopOf } from "../host/desktop.ts";
import { type Finding, ok, runChecks, warn } from "../host/finding.ts";
import type { PlannedLaunch } from "../launch/context.ts";
import { writableSources } from "../plan/plan.ts";

export function checkBridge({ host, config, plan }: PlannedLaunch): Promise<Finding[]> {
  const switches = hostSwitches(config.host, true, plan.network.mode);
  const desktop = desktopOf(host.env, writableSources(plan));
  return runChecks({
    ...switches.browser && { "host.browser": () => checkBrowser(desktop) },
    "host.ports": () => Promise.all(switches.ports.map(checkHostPort)),
    ...switches.clipboard && { "host.clipboard": () => checkClipboard(desktop) },
    ...switches.ide && { "host.ide": () => checkEditor(host, plan.root) },
    ...switches.notify && { "host.notify": () => checkNotify(desktop) },
  });
}

async function checkHostPort(port: number): Promise<Finding> {
  return await answersOnLoopback(port) ? ok("host.ports", `Port ${port} answers.`) : warn(
    "host.ports",
    `Nothing listens on port ${port} of the host's loopback.`,
    "Start that server. A running sandbox then reaches it.",
  );
}
