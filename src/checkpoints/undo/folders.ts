// Which of the project's own folders an undo makes, removes or gives another mode.

import { isWithin } from "../../host/paths.ts";
import { type Change, type Comparison, workChanges } from "../compare.ts";
import { isGitKey, lineage } from "../layout.ts";
import { historiesOf, rewind, type Step } from "../steps.ts";

export interface Rename {
  key: string;
  from: string;
}

export function reverseFolders(steps: Step[], { notes }: Comparison): Change<number>[] {
  const changes = steps.flatMap(({ changes }) => changes.folders).filter(({ key }) =>
    !isGitKey(key)
  );
  return [...historiesOf(changes)].flatMap(([key, history]) => {
    const after = notes.after.folders[key];
    const before = rewind(history, after);
    return before === after ? [] : { key, before, after };
  });
}

/** A new folder stays if anything in it does. */
export function withoutOccupied(
  folders: Change<number>[],
  files: Change<unknown>[],
  moves: Rename[],
  since: Comparison,
) {
  const going = new Set(
    [...files, ...folders].flatMap(({ key, before }) => before === undefined ? key : []),
  );
  const staying = [
    ...[...workChanges(since), ...since.folders].flatMap(({ key, after }) => after ? key : []),
    ...Object.keys(since.notes.after.leftOut),
  ].filter((key) => !going.has(key) && !moves.some(({ from }) => isWithin(from, key)));
  const occupied = new Set(staying.flatMap((key) => [...lineage(key)]));
  return folders.filter(({ key, before }) => before !== undefined || !occupied.has(key))
    .sort((a, b) => a.key < b.key ? -1 : 1);
}
