// Who has been in the sandbox since the newest checkpoint. Each session holds a lock beside its
// record, and the record outlasts it, so that a crash cannot make its changes the user's.

import * as v from "valibot";
import { list, lstat, makePrivateFolder, remove } from "../host/files.ts";
import { isLocked, type Lock, lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";

export const Author = v.object({
  session: v.string(),
  /** The agent's name, or `run`, `shell` and the like. */
  name: v.string(),
  isAgent: v.boolean(),
  /** The checkpoint from before the session. A command that joins others takes none. */
  since: v.optional(v.number()),
  /** Counts the session's prompts. */
  turn: v.number(),
  prompt: v.optional(v.string()),
  /**
   * `untracked`: no hook says when it works, so all of the session counts as its work.
   * `unsure`: its hooks do not add up, as after an interrupted turn.
   */
  state: v.picklist(["untracked", "working", "idle", "unsure"]),
});

export type Author = v.InferOutput<typeof Author>;

export interface Actor extends Author {
  hasEnded: boolean;
}

export function checkpointsPath(project: Project, ...names: string[]): string {
  return join(project.stateDir, "checkpoints", ...names);
}

function actorPath(project: Project, session: string, ending: "json" | "lock"): string {
  return checkpointsPath(project, "actors", `${session}.${ending}`);
}

function actorFile(project: Project, session: string): StateFile<typeof Author> {
  return new StateFile(actorPath(project, session, "json"), 1, Author);
}

/** Before the session's command runs. Releasing the lock says that the session has ended. */
export async function addActor(project: Project, author: Author): Promise<Lock> {
  const held = await lock(actorPath(project, author.session, "lock"));
  updateActor(project, author);
  return held;
}

export function updateActor(project: Project, author: Author): void {
  actorFile(project, author.session).write(v.parse(Author, author));
}

/** Earlier releases left these empty files: a session runs, and one has run. */
const EARLIER = { session: "earlier", running: "busy", hasRun: "touched" };

export function readActors(project: Project): Actor[] {
  const unknown = { name: "a session", isAgent: false, turn: 0, state: "untracked" } as const;
  const actors = list(checkpointsPath(project, "actors")).flatMap(({ name }): Actor[] => {
    const session = name.match(/^(\w+)\.json$/)?.[1];
    if (!session) return [];
    const author = actorFile(project, session).read() ?? { ...unknown, session };
    return [{ ...author, hasEnded: !isLocked(actorPath(project, session, "lock")) }];
  });
  const has = (name: string) => lstat(checkpointsPath(project, name)) !== undefined;
  if (has(EARLIER.running) || has(EARLIER.hasRun)) {
    actors.push({ ...unknown, session: EARLIER.session, hasEnded: !has(EARLIER.running) });
  }
  return actors;
}

/** Once the log holds all that the session did. */
export function removeActor(project: Project, session: string): void {
  const paths = session === EARLIER.session
    ? [EARLIER.running, EARLIER.hasRun].map((name) => checkpointsPath(project, name))
    : [actorPath(project, session, "json"), actorPath(project, session, "lock")];
  paths.forEach(remove);
}

/** Whether a sandbox exists, or the guard has yet to clear up after one. */
export function isOpen(project: Project): boolean {
  return lstat(checkpointsPath(project, "open")) !== undefined;
}

export function setOpen(project: Project, open: boolean): void {
  if (!open) return remove(checkpointsPath(project, "open"));
  makePrivateFolder(checkpointsPath(project));
  Deno.writeTextFileSync(checkpointsPath(project, "open"), "", { mode: 0o600 });
}
