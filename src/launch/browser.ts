// `host.browser` for a running sandbox, a project's or a login's.

import type { Sandbox } from "../backends/backend.ts";
import { openAddresses } from "../bridge/browser/browser.ts";
import type { Feature } from "../bridge/feature.ts";
import { reservedPorts } from "../bridge/ports/choice.ts";
import type { Desktop } from "../host/desktop.ts";
import type { Host } from "../host/host.ts";
import { shellQuote } from "../host/text.ts";
import { policyOf } from "../network/policy.ts";
import type { Project } from "../project/identity.ts";
import { runningRecord, type SandboxRecord } from "../session/record.ts";

export interface RunningSandbox {
  host: Host;
  project: Project;
  sandbox: Sandbox;
  record: SandboxRecord;
}

interface Choices {
  desktop: Desktop;
  /** `host.ports` */
  shared: number[];
  howToAllow?(name: string): string;
  onRefused?(text: string): void;
}

export function browserFor(running: RunningSandbox, choices: Choices): Feature {
  const { host, project, sandbox, record } = running;
  const { plan, startedAt } = record;
  return openAddresses({
    howToAllow: (name) => `To allow it, run \`asylum net allow ${shellQuote(name)}\` on the host.`,
    ...choices,
    terminal: host.terminal,
    project,
    plan,
    startedAt,
    own: sandbox.ownPorts(),
    reserved: reservedPorts(plan, choices.shared, host.env),
    // `asylum net allow` changes the record.
    policy: () => policyOf(runningRecord(project) ?? record),
  });
}
