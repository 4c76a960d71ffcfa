// While a kept sandbox is paused it can write nothing, so what changes meanwhile is the user's.
// The guard stays armed all the same: an engine that shuts down lets the sandbox run for a moment.

import type { ProjectContext } from "../backends/select.ts";
import { baselineFile } from "../guard/baseline.ts";
import { armGuard, isGuardArmed, sweepGuard } from "../guard/guard.ts";
import { realPathSoFar, remove } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { isWithin } from "../host/paths.ts";
import { serviceBinds } from "../plan/plan.ts";
import type { Project } from "../project/identity.ts";
import { sharedRepository } from "../project/outer-repository.ts";
import { lockSandbox } from "./locks.ts";
import { replacedPaths } from "./mount-points.ts";
import { giveBackFiles } from "./ownership.ts";
import { runningRecord, type SandboxRecord, writeRecord } from "./record.ts";
import { hasLaunchers, hasSessions } from "./sessions.ts";

/** The caller holds the sandbox's lock. The next session's first command resumes the sandbox. */
export async function pauseIdleSandbox(context: ProjectContext): Promise<void> {
  const { host, backend, project } = context;
  const record = runningRecord(project);
  if (!record || hasLaunchers(project) || !isPauseProof(host, project, record)) return;
  const sandbox = backend.open(project, record);
  const isPaused = await sandbox.isPaused();
  if (isPaused && record.isSwept) return;
  writeRecord(project, { ...record, isSwept: false });
  if (!isPaused && !await sandbox.pauseIfIdle()) return;
  await giveBackFiles(context);
  await sweepGuard(host, project, { final: true });
  // It has found something that it could not make safe.
  if (isGuardArmed(project)) return;
  await armGuard(host, project);
  writeRecord(project, { ...record, isSwept: true });
}

/**
 * Has the guard take the project as it is, if the sandbox has been paused since its last sweep.
 * The caller holds the sandbox's lock.
 */
export async function acceptIdleChanges({ host, backend, project }: ProjectContext): Promise<void> {
  await host.terminal.warnOnError(async () => {
    const record = runningRecord(project);
    if (!record?.isSwept || hasSessions(project)) return;
    if (!await backend.open(project, record).isPaused().catch(() => false)) return;
    if (!isPauseProof(host, project, record)) return;
    remove(baselineFile(project).path);
    await armGuard(host, project);
  }, "The guard may take out git settings that you changed while the sandbox was idle.");
}

/**
 * Readies the project for an undo, root's files included. Until disposed, no change passes for the
 * user's, because an undo can bring back what a sandbox wrote. Take it before the checkpoints' lock.
 */
export async function lockForUndo(context: ProjectContext): Promise<AsyncDisposable> {
  const { host, project } = context;
  await using held = new AsyncDisposableStack();
  held.use(await lockSandbox(context));
  await giveBackFiles(context);
  await acceptIdleChanges(context);
  const record = runningRecord(project);
  if (record?.isSwept) {
    writeRecord(project, { ...record, isSwept: false });
    held.defer(() => host.terminal.warnOnError(() => pauseIdleSandbox(context)));
  }
  return held.move();
}

/** Whether a pause stops every writer, and a new baseline would cover all that the old one does. */
function isPauseProof(host: Host, project: Project, record: SandboxRecord): boolean {
  const guarded = baselineFile(project).read()?.territory;
  // With the privileges of Docker inside, a process can leave the group that is frozen.
  if (!guarded || record.plan.innerEngine) return false;
  if (replacedPaths(record).includes(project.root)) return false;
  const reachable = [project.root, sharedRepository(host, project.root)?.commonDir];
  const written = serviceBinds(record.plan).filter(({ readOnly }) => !readOnly)
    .map(({ source }) => realPathSoFar(source));
  return guarded.every((folder) =>
    reachable.includes(folder) &&
    !written.some((source) => isWithin(source, folder) || isWithin(folder, source))
  );
}
