// `host.browser` for a running sandbox, a project's or a login's.

import type { Sandbox } from "../backends/backend.ts";
import { openAddresses } from "../bridge/browser/browser.ts";
import type { Feature } from "../bridge/feature.ts";
import { portsNamedIn } from "../bridge/ports/choice.ts";
import { desktopOf } from "../host/desktop.ts";
import type { Host } from "../host/host.ts";
import { shellQuote } from "../host/text.ts";
import { policyOf } from "../network/policy.ts";
import { allPorts, writablePaths } from "../plan/plan.ts";
import type { Project } from "../project/identity.ts";
import { runningRecord, type SandboxRecord } from "../session/record.ts";

export interface RunningSandbox {
  host: Host;
  project: Project;
  sandbox: Sandbox;
  record: SandboxRecord;
}

interface Choices {
  /** `host.ports` */
  shared: number[];
  howToAllow?(name: string): string;
  onRefused?(text: string): void;
}

export function browserFor(running: RunningSandbox, choices: Choices): Feature {
  const { host, project, sandbox, record } = running;
  const { plan, startedAt } = record;
  const published = allPorts(plan).map((port) => port.host);
  return openAddresses({
    howToAllow: (name) => `To allow it, run \`asylum net allow ${shellQuote(name)}\` on the host.`,
    ...choices,
    terminal: host.terminal,
    desktop: desktopOf(host.env, writablePaths(plan)),
    project,
    plan,
    startedAt,
    own: sandbox.ownPorts(),
    reserved: [...choices.shared, ...published, ...portsNamedIn(host.env)],
    // `asylum net allow` changes the record.
    policy: () => policyOf(runningRecord(project) ?? record),
  });
}
