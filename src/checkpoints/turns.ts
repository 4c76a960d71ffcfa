// The checkpoints around an agent's turns, and word of the undos that it has not seen.

import * as v from "valibot";
import type { Host } from "../host/host.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";
import { type Actor, type Author, checkpointsPath, readActors, updateActor } from "./activity.ts";
import { aroundEvent, type TurnEvent } from "./attribution.ts";
import { isCompactionDue } from "./compaction.ts";
import { Store } from "./store.ts";
import { WorkingState } from "./working-state.ts";

const MOST_NOTICES = 20;

const Notices = v.object({
  notices: v.array(v.object({ session: v.string(), agent: v.string(), text: v.string() })),
});

function noticesFile(project: Project): StateFile<typeof Notices> {
  return new StateFile(checkpointsPath(project, "notices.json"), 1, Notices);
}

/**
 * Returns what to tell the agent with its prompt. After `deadline` the hook has stopped waiting, so
 * the agent may have got to work before the checkpoint was taken.
 */
export async function recordTurnEvent(
  host: Host,
  project: Project,
  { session, event, deadline }: { session: string; event: TurnEvent; deadline: number },
): Promise<string> {
  using store = await Store.open(host, project);
  const actor = readActors(project).find((other) => other.session === session);
  // The sandbox was stopped, and its last checkpoint is taken.
  if (!actor) return "";
  const { before, after } = aroundEvent(actor, event);
  const isLate = () => event.step === "begin" && Date.now() > deadline;
  try {
    if (event.step === "ready") return "";
    const amended = (): Author => isLate() ? { ...after, state: "unsure" } : before;
    const working = await WorkingState.take(
      store,
      (other) => other.session === session ? { ...other, ...amended() } : other,
    );
    if (event.step !== "begin") {
      working.conclude({ occasion: `after ${actor.name}'s turn`, isForTurn: true });
      return "";
    }
    working.record({ occasion: `before ${actor.name}`, prompt: event.prompt, isForTurn: true });
    return isLate() ? "" : takeNotices(project, actor, working.actors);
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

export function leaveNotice(project: Project, readers: Author[], text: string): void {
  const names = new Map(readers.flatMap((r) => r.isAgent ? [[r.session, r.name]] : []));
  if (names.size === 0) return;
  const added = [...names].map(([session, agent]) => ({ session, agent, text }));
  const notices = [...noticesFile(project).read()?.notices ?? [], ...added];
  noticesFile(project).write({ notices: notices.slice(-MOST_NOTICES) });
}

/** A notice for a session that has ended goes to the agent's next, which resumes its conversation. */
function takeNotices(project: Project, reader: Actor, actors: Actor[]): string {
  const notices = noticesFile(project).read()?.notices ?? [];
  const others = actors.filter(({ session, hasEnded }) => session !== reader.session && !hasEnded);
  const due = notices.filter(({ session, agent }) =>
    agent === reader.name && others.every((other) => other.session !== session)
  );
  if (due.length === 0) return "";
  noticesFile(project).write({ notices: notices.filter((notice) => !due.includes(notice)) });
  return [...new Set(due.map(({ text }) => text))].join("\n");
}
