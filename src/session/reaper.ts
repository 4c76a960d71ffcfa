// What happens after a launcher has gone, in a process of its own that nobody waits for.

import { EngineUnreachable } from "../backends/backend.ts";
import type { ProjectContext } from "../backends/select.ts";
import { checkpointAfterCrash } from "../checkpoints/sessions.ts";
import { type Lock, lock, tryLock } from "../host/locks.ts";
import { PidFile } from "../host/pid-file.ts";
import { allFinished, isAlive, sleep } from "../host/process.ts";
import { pauseIdleSandbox } from "./idle.ts";
import { keeperLock, sandboxLock } from "./locks.ts";
import { hasRecord, readRecord, runningRecord, type SandboxRecord, writeRecord } from "./record.ts";
import {
  forgetSession,
  hasEntered,
  hasSessions,
  releaseChildren,
  sessionPath,
} from "./sessions.ts";
import { closeSession, closeSessions, teardown } from "./teardown.ts";

const ORPHAN_TIMEOUT_MS = 30_000;
/** Long enough for an engine to restart. After that, the next asylum command does the rest. */
const ENGINE_TIMEOUT_MS = 120_000;
/** How soon a shortened `keep-alive`, or a laptop's sleep, is noticed. */
const LONGEST_WAIT_MS = 60_000;
/** A script's next launch comes sooner, and is spared the pause. */
const PAUSE_AFTER_MS = 1000;

export async function reap(context: ProjectContext, session: string) {
  await endAbandoned(context, session);
  await allFinished(keep(context), pauseWhenDue(context));
}

async function pauseWhenDue(context: ProjectContext): Promise<void> {
  const { project } = context;
  if (!runningRecord(project)?.keepAlive || hasSessions(project)) return;
  await sleep(PAUSE_AFTER_MS);
  if (!hasRecord(project)) return;
  using _lock = await lock(sandboxLock(context));
  // If a session has ended since, this is its reaper's to do.
  const { idleSince = 0 } = runningRecord(project) ?? {};
  if (Date.now() - idleSince > PAUSE_AFTER_MS / 2) await pauseIdleSandbox(context);
}

async function keep(context: ProjectContext): Promise<void> {
  const deadline = Date.now() + ENGINE_TIMEOUT_MS;
  while (hasRecord(context.project)) {
    try {
      return await teardownWhenDue(context);
    } catch (error) {
      if (!(error instanceof EngineUnreachable) || Date.now() > deadline) throw error;
      await sleep(1000);
    }
  }
}

/** Ends the processes of a session whose launcher died. */
async function endAbandoned(context: ProjectContext, session: string) {
  const { backend, project } = context;
  const children = PidFile.read(sessionPath(project, session, "lock"));
  if (!children) return;
  const record = readRecord(project);
  const hasRun = hasEntered(project, session);
  const sandbox = hasRun && record ? backend.open(project, record) : undefined;
  const deadline = Date.now() + ORPHAN_TIMEOUT_MS;
  // A child lives on, and may yet start the sandbox or the session's command.
  do {
    releaseChildren(project, session);
    await sandbox?.signal(session, "SIGHUP", { end: true });
    if (!children.some(isAlive)) break;
    await sleep(100);
  } while (Date.now() < deadline);
  forgetSession(project, session);
  if (!hasRun) return;
  using _lock = await lock(sandboxLock(context));
  if (!hasSessions(project)) return await closeSessions(context, { final: false });
  await closeSession(context);
  await checkpointAfterCrash(context.host, project);
}

/** Removes an idle sandbox: now, or when `keep-alive` has run out. */
async function teardownWhenDue(context: ProjectContext): Promise<void> {
  const { backend, project } = context;
  let keeper: Lock | undefined, endedStart: string | undefined;
  while (hasRecord(project)) {
    let record: SandboxRecord | undefined;
    {
      using _lock = await lock(sandboxLock(context));
      const isFirstLook = !keeper;
      // Released under the lock, so that a later reaper never counts on a keeper that is leaving.
      keeper?.[Symbol.dispose]();
      if (hasSessions(project)) return;
      record = runningRecord(project);
      if (isFirstLook) record &&= writeRecord(project, { ...record, idleSince: Date.now() });
      if (!record || record.startedAt === endedStart || timeLeft(record) <= 0) {
        return await teardown(context);
      }
      keeper = tryLock(keeperLock(project));
      if (!keeper) return;
    }
    const timeout = AbortSignal.timeout(Math.min(timeLeft(record), LONGEST_WAIT_MS));
    await backend.open(project, record).wait(timeout);
    if (!timeout.aborted) endedStart = record.startedAt;
  }
}

function timeLeft({ idleSince = 0, keepAlive }: SandboxRecord): number {
  return Math.max(0, idleSince + keepAlive - Date.now());
}
