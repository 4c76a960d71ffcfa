// The checkpoints around an agent's turns.

import type { Host } from "../host/host.ts";
import type { Project } from "../project/identity.ts";
import { type Author, readActors, updateActor } from "./activity.ts";
import { aroundEvent, type TurnEvent } from "./attribution.ts";
import { isCompactionDue } from "./compaction.ts";
import { takeNotices, type Undone } from "./notices.ts";
import { Store } from "./store.ts";
import { WorkingState } from "./working-state.ts";

/**
 * Returns the undos that the agent has yet to hear of. After `deadline` the hook has stopped waiting, so
 * the agent may have got to work before the checkpoint was taken.
 */
export async function recordTurnEvent(
  host: Host,
  project: Project,
  { session, event, deadline }: { session: string; event: TurnEvent; deadline: number },
): Promise<Undone[]> {
  using store = await Store.open(host, project);
  const actor = readActors(project).find((other) => other.session === session);
  // The sandbox was stopped, and its last checkpoint is taken.
  if (!actor) return [];
  const { before, after } = aroundEvent(actor, event);
  const isLate = () => event.step === "begin" && Date.now() > deadline;
  try {
    if (event.step === "ready") return [];
    const amended = (): Author => isLate() ? { ...after, state: "unsure" } : before;
    const working = await WorkingState.take(
      store,
      (other) => other.session === session ? { ...other, ...amended() } : other,
    );
    if (event.step !== "begin") {
      working.conclude({ occasion: `after ${actor.name}'s turn`, isForTurn: true });
      return [];
    }
    working.record({ occasion: `before ${actor.name}`, prompt: event.prompt, isForTurn: true });
    return isLate() ? [] : takeNotices(project, actor, working.actors);
  } catch (error) {
    // With no checkpoint between them, the turn and the time around it run together.
    after.state = "unsure";
    throw error;
  } finally {
    updateActor(project, { ...actor, ...after });
  }
}

/** A long session would otherwise pile up packs, and whole copies of a database. */
export async function compactStore(host: Host, project: Project): Promise<void> {
  using store = await Store.open(host, project);
  if (isCompactionDue(store)) await store.compact();
}
