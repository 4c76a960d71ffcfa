// A launch, from its arguments to its exit status.

import { carryConversations } from "../agents/whereabouts.ts";
import type { Backend } from "../backends/backend.ts";
import { selectBackend } from "../backends/select.ts";
import { selectProject } from "../branches/select.ts";
import { describeSwitches } from "../bridge/switches.ts";
import { checkpointBefore, type TrackedSession, trackSession } from "../checkpoints/sessions.ts";
import type { Flags } from "../cli/args.ts";
import { armGuard, reportGuard } from "../guard/guard.ts";
import { EXIT } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { rememberProject } from "../project/registry.ts";
import { lockSandbox, throwIfBeingStopped } from "../session/locks.ts";
import type { SandboxRecord } from "../session/record.ts";
import { hasSessions, type Mode, Session } from "../session/sessions.ts";
import { endSession, recover } from "../session/teardown.ts";
import { checkLogin } from "./agent.ts";
import { type LaunchContext, resolveLaunch } from "./context.ts";
import { placeCredentials } from "./credentials.ts";
import { setUpDependencies } from "./dependencies.ts";
import { printPlan } from "./dry-run.ts";
import { readyGit } from "./git/ready.ts";
import { acceptExtraReach } from "./join.ts";
import {
  runSession,
  type SandboxHandle,
  sessionEnvironment,
  type SessionSpec,
  switchesOf,
} from "./run.ts";
import { rebuild, startOrJoin } from "./start.ts";
import { printSummary } from "./summary.ts";

export async function launch(
  host: Host,
  flags: Flags,
  spec: SessionSpec,
  backend: Backend = selectBackend(host),
): Promise<number> {
  const { mode } = spec;
  const project = await selectProject(host, flags, { create: true });
  if (flags.dryRun) return await printPlan({ host, project, backend, flags }, spec);
  await recover({ host, project, backend });

  // Config, trust, facts and plan. A mistake shows here, before any wait.
  let context = await resolveLaunch({ host, project, backend, flags });
  const loginStatus = mode === "agent" ? await checkLogin(context, spec.args ?? []) : 0;
  if (loginStatus !== 0) return loginStatus;

  rememberProject(project);
  using session = await Session.open(context);
  let record: SandboxRecord | undefined, tracked: TrackedSession | undefined;
  let began: Date | undefined, isCodexBehind: boolean;
  try {
    if (flags.rebuild) await rebuild(context, session);
    {
      using _lock = await lockSandbox(context);
      ({ context, record } = await startOrJoin(context, session));
      context = await placeCredentials(context, record, backend.open(project, record));
      isCodexBehind = await carryConversations(host, project, context.credentials);
      // Nothing of the user's runs inside until the guard and a checkpoint have seen the project.
      await armGuard(host, project);
      await readyGit(context, record.plan);
      const isFirst = !hasSessions(project);
      if (isFirst || mode !== "agent") tracked = await track(context, session, mode, isFirst);
      throwIfBeingStopped(context);
      const offered = describeSwitches(switchesOf(context, record.plan, mode));
      session.enter({ mode, agent: context.agent.name, cwd: context.cwd, host: offered });
    }
    if (!await acceptExtraReach(context, record.plan, mode)) return EXIT.failure;
    if (mode === "agent") tracked ??= await track(context, session, mode, true);

    began = new Date();
    const sandbox = backend.open(project, record, session);
    const handle = { ...context, sandbox, session: session.id };
    await using bridge = await bridgeFor(handle, record, mode);
    const variables = {
      ...await setUpDependencies(handle, record, mode),
      ...sessionEnvironment(context, sandbox, record.plan, mode),
      ...bridge?.variables,
    };
    if (isCodexBehind) {
      await (await import("./codex-index.ts")).updateCodexIndex({ ...handle, variables });
    }
    throwIfBeingStopped(context);
    return await runSession({ ...handle, variables }, spec);
  } finally {
    // No failure from here on may hide the command's status, or keep a later step from running.
    const { terminal } = host;
    tracked?.[Symbol.dispose]();
    await terminal.warnOnError(() => endSession(context, session));
    if (record && began && mode !== "run") {
      await printSummary(context, { record, began, tracked });
    }
    await terminal.warnOnError(() => reportGuard(host, project));
  }
}

/** Undefined, and none of its code is loaded, if it would carry nothing. */
async function bridgeFor(handle: SandboxHandle, record: SandboxRecord, mode: Mode) {
  const switches = switchesOf(handle, record.plan, mode);
  const hasTurns = mode === "agent" && handle.config.features.checkpoints;
  if (!hasTurns && describeSwitches(switches).length === 0) return undefined;
  return await (await import("./bridge.ts")).startBridge(handle, { mode, switches, record });
}

async function track(context: LaunchContext, { id }: Session, mode: Mode, withCheckpoint: boolean) {
  const { host, project, config, agent } = context;
  if (!config.features.checkpoints) return undefined;
  const name = {
    session: id,
    name: mode === "agent" ? agent.name : mode,
    isAgent: mode === "agent",
  };
  if (!withCheckpoint) return await trackSession(project, name);
  return await checkpointBefore(host, project, name, config.checkpoints);
}
