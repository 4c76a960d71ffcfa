// What happens to a sandbox when its sessions end, crash or are stopped.

import { EngineUnreachable, PartlyRemoved } from "../backends/backend.ts";
import type { ProjectContext } from "../backends/select.ts";
import { checkpointAfterSandbox } from "../checkpoints/sessions.ts";
import { isGuardArmed, reportGuard, sweepGuard } from "../guard/guard.ts";
import { isLocked, lock, tryLock } from "../host/locks.ts";
import { sleep } from "../host/process.ts";
import type { Project } from "../project/identity.ts";
import { followRoot } from "../project/moves.ts";
import { acceptIdleChanges } from "./idle.ts";
import { keeperLock, lockSandbox, sandboxLock, stopLock } from "./locks.ts";
import { removeMountPoints } from "./mount-points.ts";
import { giveBackFiles } from "./ownership.ts";
import { hasRecord, readRecord, removeRecord, type SandboxRecord, writeRecord } from "./record.ts";
import { hasEntered, hasLaunchers, hasSessions, liveSessions, type Session } from "./sessions.ts";

export const NOT_REMOVED = "The sandbox could not be removed, and asylum will try again later.";

/** When this returns, no sweep or teardown is left to change the project, but for `keep-alive`. */
export async function endSession(context: ProjectContext, session: Session): Promise<void> {
  const path = sandboxLock(context);
  // A launch that failed does not wait for another's build. Its reaper takes a last look instead.
  using held = hasEntered(context.project, session.id) ? await lock(path) : tryLock(path);
  session.leave();
  if (!held) return;
  const since = session.openedAt;
  if (hasSessions(context.project)) await closeSession(context, since);
  else if (!await teardownUnlessKept(context, since)) return;
  session.dismissWatcher();
}

/** Long enough for a launcher's summary. One that is suspended never leaves. */
const LAUNCHER_TIMEOUT_MS = 15_000;

export function isUp(project: Project): boolean {
  return hasRecord(project) || hasLaunchers(project);
}

/** Returns once the launchers have left too, so that nothing writes to the project's state. */
export async function stopSandbox(context: ProjectContext): Promise<void> {
  const { host, backend, project } = context;
  using _stopping = await lock(stopLock(context));
  try {
    using _lock = await lockSandbox(context);
    const record = readRecord(project);
    // Each session gets a moment to save its work.
    const hangUp = async (id: string) =>
      record && await backend.open(project, record).signal(id, "SIGHUP", { end: true });
    await Promise.allSettled(liveSessions(project).map(({ id }) => hangUp(id)));
    await teardown(context);
  } finally {
    const deadline = Date.now() + LAUNCHER_TIMEOUT_MS;
    while (hasLaunchers(project) && Date.now() < deadline) await sleep(50);
    reportGuard(host, project);
  }
}

/** Finishes what a crash left undone, and says what the guard has found since anyone looked. */
export async function recover(context: ProjectContext): Promise<void> {
  const { host, project } = context;
  if ((hasRecord(project) || isGuardArmed(project)) && !hasLaunchers(project)) {
    using _lock = await lock(sandboxLock(context));
    await acceptIdleChanges(context);
    if (!isLocked(keeperLock(project)) && !hasSessions(project)) await teardownUnlessKept(context);
  }
  reportGuard(host, project);
}

/** Returns whether the sandbox is gone. If not, it is a reaper's to remove. */
async function teardownUnlessKept(context: ProjectContext, since?: number): Promise<boolean> {
  const record = readRecord(context.project);
  try {
    const isKept = record && await isKeptAlive(context, record);
    await (isKept ? closeSessions(context, { final: false, since }) : teardown(context));
    return !isKept;
  } catch (error) {
    // An engine that is down is reported by whichever command needs it.
    if (!(error instanceof EngineUnreachable)) context.host.terminal.warnOf(error, NOT_REMOVED);
    return false;
  }
}

export async function isKeptAlive({ backend, project }: ProjectContext, record: SandboxRecord) {
  if (record.state !== "running" || record.keepAlive === 0) return false;
  // A keeper watches the sandbox, so while there is one the back end need not be asked.
  return isLocked(keeperLock(project)) ||
    await backend.open(project, record).isRunning().catch(() => false);
}

/**
 * Removes whatever is there of the sandbox, sessions or not. The caller holds the sandbox's lock.
 * Throws only if the back end fails, and then the record stays for another try.
 */
export async function teardown(context: ProjectContext): Promise<void> {
  const { backend, project } = context;
  if (!hasRecord(project) && !hasSessions(project)) return await sweep(context, { final: true });
  const record = readRecord(project);
  // First, because the engine resumes a paused sandbox in order to kill it.
  await acceptIdleChanges(context);
  if (record?.plan.credentials) {
    await (await import("../credentials/logins/refreshing.ts")).refreshesFinished(context.host);
  }
  try {
    await backend.remove(project, record);
  } catch (error) {
    const final = error instanceof PartlyRemoved;
    await closeSessions(context, { final });
    // Nothing may join what is left, and a later try has no business in the project.
    if (record && final) {
      writeRecord(project, { ...record, state: "starting", mountPoints: [], mounted: {} });
    }
    throw error;
  }
  await closeSessions(context, { final: true });
  removeRecord(project);
}

/** Clears up after a session that began at `since`, while others stay. */
export async function closeSession(context: ProjectContext, since?: number): Promise<void> {
  await giveBackFiles(context, { since });
  await sweep(context, { final: false });
}

/**
 * Clears up after the sessions, and marks where their changes end, so that the user's later ones
 * are not taken for them. `final`: nothing of the sandbox runs any more.
 */
export async function closeSessions(
  context: ProjectContext,
  { final, since }: { final: boolean; since?: number },
) {
  const { host, project } = context;
  const record = readRecord(project);
  const current = followRoot(host, project, record?.mounted[project.root]);
  await giveBackFiles(context, { final, since });
  if (final && record) await removeMountPoints(host, record, current.root);
  await sweep(context, { final });
  await host.terminal.warnOnError(
    () => checkpointAfterSandbox(host, current),
    "No checkpoint was taken after the sandbox.",
  );
}

async function sweep({ host, project }: ProjectContext, options: { final: boolean }) {
  const consequence = "The guard did not finish, so run no git in the project yet.";
  await host.terminal.warnOnError(() => sweepGuard(host, project, options), consequence);
}
