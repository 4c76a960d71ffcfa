// Runs a login's flow as a session, so that its sandbox goes however the launcher ends.

import type { LoginFlow } from "../../agents/agent.ts";
import { contextOf, type ProjectContext } from "../../backends/select.ts";
import { openBridge } from "../../bridge/bridge.ts";
import { hostSwitches } from "../../bridge/switches.ts";
import { desktopOf } from "../../host/desktop.ts";
import { EngineError, UsageError } from "../../host/errors.ts";
import { makePrivateFolder } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { join } from "../../host/paths.ts";
import { inline } from "../../host/text.ts";
import { isProxied, policyOf } from "../../network/policy.ts";
import { readRefusals } from "../../network/refusals.ts";
import { differences } from "../../plan/drift.ts";
import { writableSources } from "../../plan/plan.ts";
import { attach } from "../../session/attach.ts";
import { lockSandbox } from "../../session/locks.ts";
import { prepareMounts } from "../../session/mount-points.ts";
import { runningRecord, type SandboxRecord, writeRecord } from "../../session/record.ts";
import { forgetDeadSessions, hasSessions, Session } from "../../session/sessions.ts";
import { endSession, NOT_REMOVED, teardown } from "../../session/teardown.ts";
import { browserFor, type RunningSandbox } from "../browser.ts";
import type { LoginRequest } from "./plan.ts";

const MOST_HOSTS = 5;
const HOW_TO_ALLOW = "If the login needs that, add it to `network.allow` in your global config.";

/** Returns the flow's exit status. */
export async function runFlow(host: Host, request: LoginRequest, flow: LoginFlow, rebuild = false) {
  const { project, plan, config } = request;
  const context = contextOf(host, project);
  await context.backend.check(request);
  // A sandbox looks for something in its project, to see that the engine has the real folder.
  makePrivateFolder(join(project.root, "empty"));
  using session = await Session.open(context);
  try {
    let record: SandboxRecord;
    {
      using _lock = await lockSandbox(context);
      record = openElsewhere(request) ?? await start(context, request, session, rebuild)
        .catch((error) => Promise.reject(explained(error, flow)));
      session.enter({ mode: "run", agent: "", cwd: project.root });
    }
    const sandbox = context.backend.open(project, record, session);
    await using bridge = await bridgeFor({ ...context, sandbox, record }, request, session);
    const variables = {
      ...sandbox.variables(config, false),
      ...request.variables,
      ...bridge?.variables,
    };
    const began = new Date();
    if (flow.hint) host.terminal.note(flow.hint);
    const task = { command: flow.command, cwd: project.root, variables };
    const status = await attach(sandbox, session.id, task);
    await sandbox.explainExit(status);
    if (status !== 0 && isProxied(plan)) tellRefusals(context, began);
    return status;
  } finally {
    await host.terminal.warnOnError(() => endSession(context, session));
  }
}

/** It offers the browser alone. Undefined if that is switched off. */
async function bridgeFor(running: RunningSandbox, { config, plan }: LoginRequest, { id }: Session) {
  const { host: { env, terminal }, sandbox } = running;
  if (!hostSwitches(config.host, terminal.isInteractive, plan.network.mode).browser) return;
  const desktop = desktopOf(env, writableSources(plan));
  const browser = browserFor(running, { desktop, shared: [], howToAllow: () => HOW_TO_ALLOW });
  return await openBridge([browser], { sandbox, session: id, terminal, delayMs: 0 });
}

/** The sandbox of the same login in another terminal, which has the callback's port. */
function openElsewhere({ project, plan }: LoginRequest): SandboxRecord | undefined {
  if (!hasSessions(project)) return undefined;
  const record = runningRecord(project);
  if (record && differences(record.plan, plan).length === 0) return record;
  throw new UsageError(
    "Another terminal is logging in to the same account, in another way.",
    "Finish that, or end it with Ctrl-C, then try again.",
  );
}

async function start(
  context: ProjectContext,
  request: LoginRequest,
  launcher: Session,
  rebuild: boolean,
): Promise<SandboxRecord> {
  const { host, project, backend } = context;
  const { plan, reachable } = request;
  await host.terminal.warnOnError(() => teardown(context), NOT_REMOVED);
  forgetDeadSessions(project);
  const { signal } = new AbortController();
  const prepared = await backend.prepare(request, { launcher, signal, rebuild });
  const record = writeRecord(project, {
    state: "starting",
    startedAt: new Date().toISOString(),
    keepAlive: 0,
    plan,
    saved: prepared.saved,
    reachable,
    mountPoints: prepareMounts(plan),
    mounted: {},
  });
  await prepared.start(policyOf(record), {});
  return writeRecord(project, { ...record, state: "running" });
}

/** The usual advice for a port that is taken is to choose another, and a callback cannot. */
function explained(error: unknown, { callback }: LoginFlow): unknown {
  if (!callback || !(error instanceof EngineError)) return error;
  if (!error.message.startsWith(`Port ${callback.port} `)) return error;
  return new EngineError(
    `Port ${callback.port} on the host is not free, and the browser must return to it.`,
    callback.otherwise,
  );
}

function tellRefusals({ host: { terminal }, project }: ProjectContext, since: Date): void {
  const refused = readRefusals(project, since).map(({ host }) => host);
  if (refused.length === 0) return;
  terminal.note(`The network policy refused ${inline(refused, MOST_HOSTS)}.\n${HOW_TO_ALLOW}`);
}
