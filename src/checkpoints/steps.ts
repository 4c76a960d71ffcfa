// A series of comparisons, and what it does to each path.

import type { Change, Comparison, FileState } from "./compare.ts";
import type { Stretch } from "./scope.ts";
import type { WorkingState } from "./working-state.ts";

export interface Step extends Stretch {
  changes: Comparison;
}

export async function stepsOf(working: WorkingState, stretches: Stretch[]): Promise<Step[]> {
  const steps: Step[] = [];
  for (const stretch of stretches) {
    steps.push({ ...stretch, changes: await working.between(stretch.from, stretch.to) });
  }
  return steps;
}

export function isSameState<State>(a?: State, b?: State): boolean {
  if (typeof a !== "object" || typeof b !== "object") return a === b;
  const [one, other] = [a, b] as FileState[];
  return one?.id === other?.id && one?.mode === other?.mode && one?.isLink === other?.isLink;
}

/** Each key's changes, oldest first. Those with nobody else's in between are joined. */
export function historiesOf<State>(changes: Change<State>[]): Map<string, Change<State>[]> {
  const histories = new Map<string, Change<State>[]>();
  for (const change of changes) {
    const history = histories.get(change.key) ?? [];
    const last = history.at(-1);
    const before = last && isSameState(last.after, change.before)
      ? history.pop()?.before
      : change.before;
    if (!isSameState(before, change.after)) history.push({ ...change, before });
    histories.set(change.key, history);
  }
  return new Map(
    [...histories].filter(([, { length }]) => length > 0).sort(([a], [b]) => a < b ? -1 : 1),
  );
}

/** From each key's first state to its last. */
export function netChanges<State>(changes: Change<State>[]): Change<State>[] {
  return [...historiesOf(changes)]
    .map(([key, history]) => ({ key, before: history[0]?.before, after: history.at(-1)?.after }));
}

/** `now` with the changes taken back, newest first, except those that another has built on. */
export function rewind<State>(history: Change<State>[], now?: State): State | undefined {
  return history.reduceRight(
    (state, { before, after }) => isSameState(state, after) ? before : state,
    now,
  );
}

export function keysOf({ files, folders, refs }: Comparison): string[] {
  return [...files, ...folders, ...refs].map(({ key }) => key);
}
