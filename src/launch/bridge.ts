// Opens a session's bridge, with the features that are switched on for it.

import { allAgents } from "../agents/catalog.ts";
import { HOOK_TIMEOUT_MS } from "../agents/hooks.ts";
import { type Bridge, openBridge } from "../bridge/bridge.ts";
import type { Feature } from "../bridge/feature.ts";
import { notifier } from "../bridge/notify/notifier.ts";
import { notifyOfTurns } from "../bridge/notify/turns.ts";
import { portsNamedIn } from "../bridge/ports/choice.ts";
import { forwardPorts } from "../bridge/ports/forward.ts";
import { sharePorts } from "../bridge/ports/share.ts";
import type { HostSwitches } from "../bridge/switches.ts";
import { desktopOf } from "../host/desktop.ts";
import { allPorts, writablePaths } from "../plan/plan.ts";
import type { SandboxRecord } from "../session/record.ts";
import type { Mode } from "../session/sessions.ts";
import { browserFor } from "./browser.ts";
import type { SandboxHandle } from "./run.ts";

/** Longer than a quick `asylum run` takes. An agent's hooks need the bridge at once. */
const COMMAND_DELAY_MS = 300;

export interface BridgeSpec {
  mode: Mode;
  switches: HostSwitches;
  record: SandboxRecord;
}

export async function startBridge(launch: SandboxHandle, spec: BridgeSpec): Promise<Bridge> {
  const { host: { terminal }, sandbox, session } = launch;
  const features = await featuresOf(launch, spec);
  const bridge = await openBridge(features, {
    session,
    terminal,
    exec: (command) => sandbox.exec({ command, cwd: "/", variables: {} }, "duplex"),
    delayMs: spec.mode === "agent" ? 0 : COMMAND_DELAY_MS,
  });
  const defaults = features.flatMap(({ variables = {} }) => Object.entries(variables))
    .filter(([name]) => !Object.hasOwn(launch.variables, name));
  const own = { ...bridge.variables, ASYLUM_HOOK_TIMEOUT: `${HOOK_TIMEOUT_MS / 1000}` };
  return { ...bridge, variables: { ...Object.fromEntries(defaults), ...own } };
}

async function featuresOf(launch: SandboxHandle, spec: BridgeSpec): Promise<Feature[]> {
  const { host, project, config, sandbox } = launch;
  const { mode, switches, record: { plan, startedAt } } = spec;
  const features: Feature[] = [];
  const reserved = [
    ...switches.ports,
    ...allPorts(plan).map((port) => port.host),
    ...portsNamedIn(host.env),
  ];

  if (mode === "agent" && config.features.checkpoints) {
    features.push((await import("./turns.ts")).checkpointTurns(launch));
  }

  if (switches.ports.length > 0) features.push(sharePorts(switches.ports, host.terminal));

  if (switches.forward) {
    const published = plan.ports.filter(({ protocol }) => protocol === "tcp");
    const skipped = [...sandbox.ownPorts(), ...published.map((port) => port.sandbox)];
    features.push(forwardPorts({ project, startedAt, skipped, reserved, onMoved() {} }));
  }

  if (switches.ide) {
    features.push((await import("../bridge/ide/ide.ts")).connectEditor(host, plan));
  }

  const desktop = desktopOf(host.env, writablePaths(plan));
  if (switches.notify) {
    const agents = allAgents(config).map(({ name }) => name);
    const own = mode === "agent" ? launch.agent.name : undefined;
    features.push(notifyOfTurns(notifier(desktop, project), agents, own));
  }

  if (switches.clipboard) {
    features.push((await import("../bridge/clipboard/clipboard.ts")).shareClipboard(desktop));
  }

  if (switches.browser) {
    features.push(browserFor({ ...launch, record: spec.record }, { shared: switches.ports }));
  }

  return features;
}
