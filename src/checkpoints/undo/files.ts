// What each of the project's own files goes back to.

import { type Change, filesIn, type FileState, workChanges } from "../compare.ts";
import { databaseFiles, databaseOf } from "../layout.ts";
import { type Notes, whyLeftOut } from "../notes.ts";
import { historiesOf, isSameState, rewind, type Step } from "../steps.ts";
import type { Store } from "../store.ts";
import { takeOut } from "./line-merge.ts";

export interface Reversal extends Change<FileState> {
  /** What becomes of the changes that others have made to the same file. */
  others?: "kept" | "lost";
}

/** The project as it is. */
export interface CurrentState {
  tree: string;
  files: Map<string, FileState>;
  notes: Notes;
}

/** `sideFiles` are the keys of databases' side files that exist, or did. */
export async function reverseFiles(
  store: Store,
  steps: Step[],
  now: CurrentState,
  sideFiles: string[],
): Promise<Reversal[]> {
  const histories = historiesOf(steps.flatMap(({ changes }) => workChanges(changes)));
  const reversals: Reversal[] = [];
  const databases = new Set(sideFiles.map(databaseOf));
  for (const main of databases) {
    const keys = databaseFiles(main);
    const first = steps.find(({ changes }) => changes.files.some(({ key }) => keys.includes(key)));
    if (!first) continue;
    const { trees, notes } = first.changes;
    const earlier = await filesIn(store, trees.before, keys);
    const isUnknown = keys.some((key) => !earlier.has(key) && whyLeftOut(notes.before, key));
    // A file that only has such a name is undone like any other.
    if (!isUnknown && ![earlier, now.files, histories].some((files) => files.has(main))) continue;
    const isOwn = keys.every((key) =>
      isSameState(rewind(histories.get(key) ?? [], now.files.get(key)), earlier.get(key))
    );
    for (const key of keys) histories.delete(key);
    if (isUnknown) continue;
    // One version's side file ruins another version, so they go back together.
    const others = isOwn ? undefined : "lost" as const;
    reversals.push(
      ...keys.map((key) => ({ key, before: earlier.get(key), after: now.files.get(key), others })),
    );
  }
  for (const [key, history] of histories) {
    const isUnseen = !now.files.has(key) && key in now.notes.leftOut;
    reversals.push(
      isUnseen
        ? { key, before: history[0]?.before }
        : await reverseFile(store, key, history, now.files.get(key)),
    );
  }
  return reversals.filter(({ before, after }) => !isSameState(before, after))
    .sort((a, b) => a.key < b.key ? -1 : 1);
}

async function reverseFile(
  store: Store,
  key: string,
  history: Change<FileState>[],
  now?: FileState,
): Promise<Reversal> {
  // From there on it is undone already, as by an undo that was interrupted.
  const reached = now ? history.findIndex(({ before }) => isSameState(before, now)) : -1;
  let [state, others]: [FileState | undefined, Reversal["others"]] = [now, undefined];
  for (const change of (reached < 0 ? history : history.slice(0, reached)).toReversed()) {
    if (isSameState(state, change.after)) state = change.before;
    // A file that the user has deleted stays deleted.
    else if (state) {
      const merged = await merge(store, change, state);
      state = merged.state;
      others = merged.isLost ? "lost" : others ?? "kept";
    }
  }
  return { key, before: state, after: now, others };
}

async function merge(store: Store, { before, after }: Change<FileState>, now: FileState) {
  const overwritten = { state: before, isLost: !isSameState(before, now) };
  if (!after || [before, after, now].some((file) => file?.isLink)) return overwritten;
  const mode = before && now.mode === after.mode ? before.mode : now.mode;
  if (now.id === after.id || now.id === before?.id) {
    return { state: before && { ...before, mode }, isLost: false };
  }
  if (before?.id === after.id) return { state: { ...now, mode }, isLost: false };
  const merged = await takeOut(store, { before: before?.id, after: after.id, now: now.id });
  if (!merged) return overwritten;
  const isGone = !before && merged.text === "";
  const state = isGone ? undefined : { ...now, mode, id: await store.writeBlob(merged.text) };
  return { state, isLost: merged.isLost };
}
