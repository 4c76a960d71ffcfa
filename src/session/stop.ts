// Ends a sandbox that may have sessions, and cancels launches that are on their way in.

import { reportGuard } from "../guard/guard.ts";
import { lock } from "../host/locks.ts";
import { sleep } from "../host/process.ts";
import type { Project } from "../project/identity.ts";
import type { ProjectContext } from "./context.ts";
import { lockSandbox, stopLock } from "./locks.ts";
import { hasRecord, readRecord } from "./record.ts";
import { hasLaunchers, liveSessions } from "./sessions.ts";
import { teardown } from "./teardown.ts";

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
