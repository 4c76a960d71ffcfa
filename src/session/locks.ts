// The locks that order what happens to one project's sandbox.

import type { ProjectContext } from "../backends/select.ts";
import { EngineError } from "../host/errors.ts";
import { isLocked, type Lock, lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";

const STOP_POLL_MS = 100;
/** Most waits are for another launch's half second, and not worth a word. */
const QUIET_WAIT_MS = 3000;

/**
 * Held by whoever starts, joins or removes the sandbox. It is outside the project's state folder,
 * which `asylum rm` deletes while holding it.
 */
export function sandboxLock({ host, project }: ProjectContext): string {
  return join(host.stateDir, "locks", `${project.id}.lock`);
}

export function lockSandbox(context: ProjectContext): Promise<Lock> {
  const note = "Waiting for another asylum that is busy with this sandbox.";
  return lock(sandboxLock(context), () => context.host.terminal.noteIfSlow(note, QUIET_WAIT_MS));
}

/** Held by the reaper that waits out `keep-alive`. */
export function keeperLock(project: Project): string {
  return join(project.stateDir, "keeper.lock");
}

/** Held by `asylum stop` until every launcher has left. */
export function stopLock({ host, project }: ProjectContext): string {
  return join(host.stateDir, "locks", `${project.id}.stop.lock`);
}

export function isBeingStopped(context: ProjectContext): boolean {
  return isLocked(stopLock(context));
}

export function throwIfBeingStopped(context: ProjectContext): void {
  if (isBeingStopped(context)) throw startCancelled();
}

/** Until disposed, `signal` aborts when `asylum stop` begins. */
export function abortOnStop(context: ProjectContext): Disposable & { signal: AbortSignal } {
  const controller = new AbortController();
  const poll = () => isBeingStopped(context) && controller.abort(startCancelled());
  const timer = setInterval(poll, STOP_POLL_MS);
  return { signal: controller.signal, [Symbol.dispose]: () => clearInterval(timer) };
}

function startCancelled(): EngineError {
  return new EngineError(
    "The sandbox was stopped from outside before this command began, so it did not run.",
    "Run it again when you like.",
  );
}
