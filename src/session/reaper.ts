// What happens after a launcher has gone, in a process of its own that nobody waits for.

import { containerEnd } from "../backends/container/engine/containers.ts";
import { EngineUnreachable } from "../backends/container/engine/failures.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { type Lock, tryLock } from "../host/locks.ts";
import { isAlive, sleep } from "../host/process.ts";
import type { Project } from "../project/identity.ts";
import { sweepGuard } from "../guard/guard.ts";
import { engineOf, lockSandbox, type Sandbox, sandboxFile } from "./record.ts";
import { keeperLock, rest, retire } from "./teardown.ts";
import { signalSession } from "./attach.ts";
import {
  forgetSession,
  hasSessions,
  orphanedClients,
  releaseClients,
  sessionPath,
} from "./sessions.ts";

const ORPHAN_PATIENCE = 30_000;
/** Long enough for an engine to restart. After that, the next asylum command does the rest. */
const ENGINE_PATIENCE = 120_000;
/** How soon a shortened `keep-alive`, or a laptop's sleep, is noticed. */
const LONGEST_NAP = 60_000;

export async function reap(host: Host, project: Project, session: string): Promise<void> {
  await endAbandoned(host, project, session);
  const deadline = Date.now() + ENGINE_PATIENCE;
  while (true) {
    try {
      return await retireInTime(host, project);
    } catch (error) {
      if (!(error instanceof EngineUnreachable) || Date.now() > deadline) throw error;
      await sleep(1000);
      if (!lstat(sandboxFile(project).path)) return;
    }
  }
}

/** Ends the processes of a session whose launcher died. */
async function endAbandoned(host: Host, project: Project, session: string): Promise<void> {
  const clients = orphanedClients(project, session);
  if (!clients) return;
  const hadArrived = lstat(sessionPath(project, session, "json"));
  const sandbox = hadArrived && sandboxFile(project).read();
  const deadline = Date.now() + ORPHAN_PATIENCE;
  // A client lives on, and may yet start a container or the session's command.
  do {
    releaseClients(project, session);
    if (sandbox) await signalSession(engineOf(host, sandbox), sandbox, session, "SIGHUP", true);
    if (!clients.some(isAlive)) break;
    await sleep(100);
  } while (Date.now() < deadline);
  forgetSession(project, session);
  await sweepGuard(host, project, { final: false });
}

/** Retires an idle sandbox: now, or when `keep-alive` has run out. */
async function retireInTime(host: Host, project: Project): Promise<void> {
  let keeper: Lock | undefined, ended: string | undefined;
  while (lstat(sandboxFile(project).path)) {
    let sandbox: Sandbox | undefined;
    {
      using _lock = await lockSandbox(host, project);
      const isFirstLook = !keeper;
      // Let go under the lock, so that a later reaper never counts on a keeper that is leaving.
      keeper?.[Symbol.dispose]();
      if (hasSessions(project)) return;
      sandbox = sandboxFile(project).read();
      if (sandbox?.state !== "running" || sandbox.container === ended) {
        return await retire(host, project);
      }
      if (isFirstLook) sandboxFile(project).write(sandbox = { ...sandbox, idleSince: Date.now() });
      if (timeLeft(sandbox) <= 0) return await retire(host, project);
      if (isFirstLook) await rest(host, project);
      keeper = tryLock(keeperLock(project));
      if (!keeper) return;
    }
    const nap = AbortSignal.timeout(Math.min(timeLeft(sandbox), LONGEST_NAP));
    await containerEnd(engineOf(host, sandbox), sandbox.container, nap);
    if (!nap.aborted) ended = sandbox.container;
  }
}

function timeLeft({ idleSince = 0, keepAlive }: Sandbox): number {
  return Math.max(0, idleSince + keepAlive - Date.now());
}
