// Ends a sandbox that may have sessions.

import { findContainers, removeContainers } from "../backends/container/engine/containers.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { isLocked, lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { isAlive, sleep } from "../host/process.ts";
import type { Project } from "../project/identity.ts";
import { reportGuard } from "../guard/guard.ts";
import { engineOf, labelsOf, lockSandbox, sandboxFile } from "./record.ts";
import { engineFor, retire } from "./teardown.ts";
import { signalSession } from "./attach.ts";
import { liveSessions } from "./sessions.ts";

/** Long enough for a launcher's summary. One that is suspended never leaves. */
const LAUNCHER_PATIENCE = 15_000;

export function isUp(project: Project): boolean {
  return lstat(sandboxFile(project).path) !== undefined || liveSessions(project).length > 0;
}

/** Held during a stop, so that each launcher can tell its user why the session ended. */
function stopLock(host: Host, project: Project): string {
  return join(host.stateDir, "locks", `${project.id}.stop.lock`);
}

export function isBeingStopped(host: Host, project: Project): boolean {
  return isLocked(stopLock(host, project));
}

/** Returns once the sessions' launchers have left too, so that nothing writes to its state. */
export async function stopSandbox(host: Host, project: Project): Promise<void> {
  using _stopping = await lock(stopLock(host, project));
  const launchers = await takeDown(host, project);
  const deadline = Date.now() + LAUNCHER_PATIENCE;
  while (launchers.some(isAlive) && Date.now() < deadline) await sleep(50);
  reportGuard(host, project);
}

/** Gives each session a moment to save its work. Returns their launchers, who need the lock. */
async function takeDown(host: Host, project: Project): Promise<number[]> {
  const onWait = () => host.terminal.note("Waiting for a launch of this sandbox to finish.");
  using _lock = await lockSandbox(host, project, () => isStarting(project) && onWait());
  const sandbox = sandboxFile(project).read();
  const sessions = liveSessions(project);
  if (sandbox) {
    const engine = engineOf(host, sandbox);
    await Promise.all(sessions.map(({ id }) => signalSession(engine, sandbox, id, "SIGHUP", true)));
  } else if (sessions.length > 0) {
    // Its record is lost, so only the labels say what it consists of.
    const engine = await engineFor(host);
    await removeContainers(engine, await findContainers(engine, await labelsOf(host, project)));
  }
  await retire(host, project);
  return sessions.map(({ pid }) => pid).filter((pid) => pid > 0);
}

function isStarting(project: Project): boolean {
  return sandboxFile(project).read()?.state === "starting";
}
