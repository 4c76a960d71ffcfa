// A launch, from its arguments to its exit status.

import type { Backend } from "../backends/backend.ts";
import { selectBackend } from "../backends/select.ts";
import { selectProject } from "../branches/select.ts";
import { noteBusy } from "../checkpoints/activity.ts";
import type { Checkpoint } from "../checkpoints/log.ts";
import { checkpointBefore } from "../checkpoints/sessions.ts";
import type { Flags } from "../cli/args.ts";
import { armGuard, reportGuard } from "../guard/guard.ts";
import { EXIT } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { onboard } from "../onboarding/onboarding.ts";
import { rememberProject } from "../project/registry.ts";
import { lockSandbox, throwIfBeingStopped } from "../session/locks.ts";
import type { SandboxRecord } from "../session/record.ts";
import { hasSessions, Session } from "../session/sessions.ts";
import { endSession, recover } from "../session/teardown.ts";
import { type LaunchContext, resolveLaunch } from "./context.ts";
import { printPlan } from "./dry-run.ts";
import { acceptExtraReach } from "./join.ts";
import { runSession, sessionEnvironment, type SessionSpec } from "./run.ts";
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

  rememberProject(project);
  using session = await Session.open(context);
  let record: SandboxRecord | undefined, checkpoint: Checkpoint | undefined;
  let began: Date | undefined;
  try {
    if (flags.rebuild) await rebuild(context, session);
    {
      using _lock = await lockSandbox(context);
      ({ context, record } = await startOrJoin(context, session));
      // Nothing of the user's runs inside until the guard and a checkpoint have seen the project.
      await armGuard(host, project);
      if (!hasSessions(project)) checkpoint = await takeCheckpoint(context, spec);
      throwIfBeingStopped(context);
      if (context.config.features.checkpoints) noteBusy(project);
      session.enter({ mode, agent: context.agent.name, cwd: context.cwd });
    }
    if (!await acceptExtraReach(context, record.plan, mode)) return EXIT.failure;
    if (mode === "agent") checkpoint ??= await takeCheckpoint(context, spec);

    began = new Date();
    const sandbox = backend.open(project, record, session);
    const variables = sessionEnvironment(context, sandbox, record.plan, mode);
    const handle = { ...context, sandbox, variables, session: session.id };
    await onboard(handle);
    throwIfBeingStopped(context);
    return await runSession(handle, spec);
  } finally {
    // No failure from here on may hide the command's status, or keep a later step from running.
    const { terminal } = host;
    await terminal.warnOnError(() => endSession(context, session));
    if (record && began && mode !== "run") {
      await printSummary(context, { record, checkpoint, began });
    }
    await terminal.warnOnError(() => reportGuard(host, project));
  }
}

async function takeCheckpoint({ host, project, config, agent }: LaunchContext, spec: SessionSpec) {
  if (!config.features.checkpoints) return undefined;
  return await checkpointBefore(host, project, { mode: spec.mode, agent: agent.name });
}
