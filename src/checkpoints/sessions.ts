// What a launch asks of checkpoints.

import { isGuardArmed } from "../guard/guard.ts";
import { asFailure, Failure } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { MissingProgram } from "../host/process.ts";
import type { Project } from "../project/identity.ts";
import { checkpointsPath, isMarked, setMark } from "./activity.ts";
import { workChanges } from "./compare.ts";
import { pathOf } from "./layout.ts";
import { warnOfLeftOut } from "./left-out.ts";
import type { Checkpoint } from "./log.ts";
import { Store } from "./store.ts";
import { summarise } from "./summary.ts";
import { WorkingState } from "./working-state.ts";

/** When a sandbox starts, and before each agent session. The command must wait for it. */
export async function checkpointBefore(
  host: Host,
  project: Project,
  { mode, agent }: { mode: string; agent?: string },
): Promise<Checkpoint> {
  try {
    using store = await Store.open(host, project);
    const working = await WorkingState.take(store);
    const checkpoint = working.record({
      occasion: `before ${mode === "agent" && agent || mode}`,
      isVetted: !isMarked(project, "open"),
      isMinor: mode !== "agent",
    });
    setMark(project, "open", true);
    warnOfLeftOut(host, project, working.snapshot);
    return checkpoint;
  } catch (error) {
    const { message, nextStep } = asFailure(error);
    const without = error instanceof MissingProgram
      ? " To do without undo, set `features.checkpoints: false`."
      : "";
    throw new Failure(`No checkpoint, so nothing was started. ${message}`, nextStep + without);
  }
}

/** When an agent session has ended. No lines if it changed nothing. */
export async function summariseSession(host: Host, project: Project, before: Checkpoint) {
  using store = await Store.open(host, project);
  const working = await WorkingState.take(store);
  if (!working.log.some(({ id }) => id === before.id)) return { lines: [], changedPaths: [] };
  const changes = await working.since(before);
  conclude(working, before.occasion.replace(/^before/, "after"));
  return {
    lines: await summarise(working, before, changes),
    changedPaths: workChanges(changes).map(({ key }) => pathOf(key)),
  };
}

/** When the last session has ended, and again once the guard has cleared up after the container. */
export async function checkpointAfterSandbox(host: Host, project: Project): Promise<void> {
  // Changes after this checkpoint are the user's own.
  setMark(project, "busy", false);
  if (!lstat(checkpointsPath(project, "log.json"))) return;
  using store = await Store.open(host, project);
  // Otherwise no session has run since the newest checkpoint.
  if (isMarked(project, "touched")) conclude(await WorkingState.take(store), "after the sandbox");
  if (!isGuardArmed(project)) setMark(project, "open", false);
  await store.compact();
}

/** Marks where a sandbox's changes end, so that the user's later ones are not taken for them. */
function conclude(working: WorkingState, occasion: string): void {
  if (working.log.at(-1)?.changed) working.record({ occasion });
  else working.settle();
}
