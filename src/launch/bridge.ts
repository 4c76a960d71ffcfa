// Opens a session's bridge, with the features that are switched on for it.

import { allAgents } from "../agents/catalog.ts";
import { type Bridge, openBridge } from "../bridge/bridge.ts";
import type { Feature } from "../bridge/feature.ts";
import { notifier } from "../bridge/notify/notifier.ts";
import { notifyOfTurns } from "../bridge/notify/turns.ts";
import { reservedPorts } from "../bridge/ports/choice.ts";
import { forwardPorts } from "../bridge/ports/forward.ts";
import { sharePorts } from "../bridge/ports/share.ts";
import type { HostSwitches } from "../bridge/switches.ts";
import { desktopOf } from "../host/desktop.ts";
import { writableSources } from "../plan/plan.ts";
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
  const { host: { terminal }, sandbox, session, variables } = launch;
  const delayMs = spec.mode === "agent" ? 0 : COMMAND_DELAY_MS;
  const options = { sandbox, session, terminal, delayMs, usersVariables: variables };
  return await openBridge(await featuresOf(launch, spec), options);
}

async function featuresOf(launch: SandboxHandle, spec: BridgeSpec): Promise<Feature[]> {
  const { host, project, config, sandbox, agent } = launch;
  const { mode, switches, record } = spec;
  const { plan, startedAt } = record;
  const desktop = desktopOf(host.env, writableSources(plan));
  const newNotifier = () => switches.notify ? notifier(desktop, project) : () => {};
  const features: Feature[] = [];

  if (mode === "agent" && config.features.checkpoints) {
    features.push((await import("./turns.ts")).checkpointTurns(launch));
  }
  if (switches.notify) {
    const agents = allAgents(config).map(({ name }) => name);
    features.push(notifyOfTurns(newNotifier(), agents, mode === "agent" ? agent.name : undefined));
  }
  // Told of a browser that does not open, Gemini would offer no code to paste.
  if (switches.browser && sandbox.hasBridgePrograms()) {
    const choices = { desktop, shared: switches.ports, onRefused: newNotifier() };
    features.push(browserFor({ ...launch, record }, choices));
  }
  if (switches.forward) {
    const published = plan.ports.filter(({ protocol }) => protocol === "tcp");
    const skipped = [...sandbox.ownPorts(), ...published.map((port) => port.sandbox)];
    const reserved = reservedPorts(plan, switches.ports, host.env);
    features.push(forwardPorts({ project, startedAt, skipped, reserved, notify: newNotifier() }));
  }
  if (switches.ports.length > 0) features.push(sharePorts(switches.ports, host.terminal));
  if (switches.clipboard) {
    features.push((await import("../bridge/clipboard/clipboard.ts")).shareClipboard(desktop));
  }
  if (switches.ide) features.push((await import("../bridge/ide/ide.ts")).connectEditor(host, plan));
  return features;
}
