// What a launch asks of checkpoints.

import { isGuardArmed } from "../guard/guard.ts";
import { asFailure, Failure } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import type { Lock } from "../host/locks.ts";
import { MissingProgram } from "../host/process.ts";
import type { Project } from "../project/identity.ts";
import { addActor, type Author, isOpen, readActors, setOpen } from "./activity.ts";
import { isCompactionDue } from "./compaction.ts";
import { warnOfLeftOut } from "./left-out.ts";
import { logFile } from "./log.ts";
import { type Rules, saveRules } from "./snapshot/rules.ts";
import { Store } from "./store.ts";
import { summarise, type Summary } from "./summary.ts";
import { WorkingState } from "./working-state.ts";

export type SessionName = Pick<Author, "session" | "name" | "isAgent">;

/** A session whose changes are told from the user's, until it is disposed. */
export type TrackedSession = Author & Lock;

/** For a command that joins others: a checkpoint would take longer than the join itself. */
export async function trackSession(project: Project, name: SessionName, since?: number) {
  const author: Author = { ...name, since, turn: 0, state: "untracked" };
  const held = await addActor(project, author);
  return { ...author, [Symbol.dispose]: () => held[Symbol.dispose]() };
}

/** When a sandbox starts, and before each agent session. The command must wait for it. */
export async function checkpointBefore(
  host: Host,
  project: Project,
  name: SessionName,
  rules?: Rules,
): Promise<TrackedSession> {
  try {
    using store = await Store.open(host, project);
    if (rules) saveRules(project, rules);
    const working = await WorkingState.take(store);
    const { id } = working.record({
      occasion: `before ${name.name}`,
      isVetted: !isOpen(project),
      isMinor: !name.isAgent,
    });
    setOpen(project, true);
    warnOfLeftOut(host, project, working.snapshot.leftOut);
    return await trackSession(project, name, id);
  } catch (error) {
    const { message, nextStep } = asFailure(error);
    const without = error instanceof MissingProgram
      ? " To do without undo, set `features.checkpoints: false`."
      : "";
    throw new Failure(`No checkpoint, so nothing was started. ${message}`, nextStep + without);
  }
}

/** When an agent session has ended. No lines if nothing changed. */
export async function summariseSession(
  host: Host,
  project: Project,
  agent: Author,
): Promise<Summary> {
  using store = await Store.open(host, project);
  const working = await WorkingState.take(store);
  if (working.log.checkpoints.every(({ id }) => id !== agent.since)) {
    return { lines: [], changedPaths: [] };
  }
  if (working.actors.some(({ session }) => session === agent.session)) {
    working.conclude({ occasion: `after ${agent.name}` });
  }
  return await summarise(working, agent);
}

/** For an agent whose launcher died beside other sessions: later changes are not its own. */
export async function checkpointAfterCrash(host: Host, project: Project): Promise<void> {
  const agent = readActors(project).find(({ isAgent, hasEnded }) => isAgent && hasEnded);
  if (!agent) return;
  using store = await Store.open(host, project);
  const working = await WorkingState.take(store);
  working.conclude({ occasion: `after ${agent.name}` });
  if (isCompactionDue(store)) await store.compact();
}

/** When the last session has ended, and again once the guard has cleared up after the container. */
export async function checkpointAfterSandbox(host: Host, project: Project): Promise<void> {
  if (!lstat(logFile(project).path)) return;
  using store = await Store.open(host, project);
  if (readActors(project).length > 0) {
    // After `asylum stop` a launcher may still be there, but its session is not.
    const working = await WorkingState.take(store, (actor) => ({ ...actor, hasEnded: true }));
    working.conclude({ occasion: "after the sandbox" });
  }
  if (!isGuardArmed(project)) setOpen(project, false);
  if (isCompactionDue(store)) await store.compact();
}
