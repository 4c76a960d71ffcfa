// Decides what an undo does, and changes nothing. It takes the chosen steps back one by one, newest
// first, from the project as it is now. Whatever was changed outside them stays.

import { isWithin, rebase } from "../../host/paths.ts";
import { type Change, type Comparison, filesIn, workChanges } from "../compare.ts";
import { databaseOf, isGitKey, lineage } from "../layout.ts";
import { type Fate, fatesOf, leftOutChanges } from "../left-out.ts";
import { findCheckpoint, vettedFor } from "../log.ts";
import { whyLeftOut } from "../notes.ts";
import type { Reason } from "../policy.ts";
import { type Scope, stretchesOf } from "../scope.ts";
import { isStagingChanged } from "../staging.ts";
import { historiesOf, isSameState, rewind, type Step, stepsOf } from "../steps.ts";
import type { WorkingState } from "../working-state.ts";
import { adjustToUser } from "./branches.ts";
import { checkoutsIn } from "./checkouts.ts";
import { type Reversal, reverseFiles } from "./files.ts";
import { type GitPlan, reverseGitData } from "./git-data.ts";
import { vet } from "./vetting.ts";

/** Each change is to go from its `after` back to its `before`. */
export interface UndoPlan extends GitPlan {
  files: Reversal[];
  /** What no checkpoint holds, and goes back by being renamed. */
  moves: { key: string; from: string }[];
  /** What no checkpoint holds, and was deleted or changed. */
  losses: Fate[];
  /** Paths that stay, because no backup can be made of what is there now. */
  blocked: [key: string, Reason][];
  /** Changes that stay, because they belong to a branch other than the one that is checked out. */
  elsewhere: string[];
  /** Hooks and git config that are not restored. See vetting.ts. */
  withheld: string[];
  /** Whether the guard has yet to see what comes back. */
  isUnvetted: boolean;
  /** By key, why a change may be somebody else's. */
  doubts: Map<string, string>;
  /** From the scope's base to the project as it is. */
  since: Comparison;
}

/** `only` has the keys to limit it to. None means everything, git's data included. */
export async function planUndo(
  working: WorkingState,
  scope: Scope,
  only: string[],
): Promise<UndoPlan> {
  const { store, log } = working;
  const { base, isWhole } = scope;
  await working.since(base.id);
  const own = await stepsOf(working, stretchesOf(scope.spans));
  const present = await filesIn(store, working.snapshot.tree);
  await working.include(
    own.flatMap(({ changes }) => changes.files.map(({ key }) => key)).filter((key) =>
      !present.has(key)
    ),
  );
  const since = await working.since(base.id);
  const now = { files: await filesIn(store, since.trees.after), notes: since.notes.after };

  const chosen = isWhole ? [{ from: base.id, to: working.nextId, changes: since }] : own;
  const { steps, indexes, elsewhere } = await adjustCheckouts(working, chosen, now);
  const sideFiles = [...now.files.keys(), ...keysOf([...steps, { changes: since }])]
    .filter((key) => !isGitKey(key) && key !== databaseOf(key));
  const git = await reverseGitData(working, steps, since, now.files);
  const fates = fatesOf(
    store.project.root,
    steps.flatMap(({ changes }) => leftOutChanges(changes)),
    since,
  );

  let files: Reversal[] = [
    ...await reverseFiles(store, steps, now, sideFiles),
    ...git.files.filter(({ key }) => !indexes.has(key) || isDoomed(git, key)),
    ...[...indexes.values()].filter(({ key, before, after }) =>
      !isSameState(before, after) && !isDoomed(git, key)
    ),
  ];
  let folders = [...reverseFolders(steps, since), ...git.folders];
  const isAsked = askedFor(only, files, folders);
  const moves = fates.flatMap(({ key, movedTo }) =>
    movedTo && isAsked(key) ? { key, from: movedTo } : []
  );
  const isCarried = carriedBy(moves, files);
  const blocked = files.flatMap(({ key, after }): UndoPlan["blocked"] => {
    const reason = after || !isAsked(key) ? undefined : whyBlocked(since, key);
    return reason ? [[key, reason]] : [];
  });
  const isDue = ({ key }: Change<unknown>) => isAsked(key) && !isCarried(key);
  files = files.filter((file) => isDue(file) && (file.after || !whyBlocked(since, file.key)));
  folders = folders.filter((folder) => isDue(folder) && !whyBlocked(since, folder.key));

  const isUnvetted = !store.project.branch &&
    steps.some(({ from }) => !findCheckpoint(log, from).isVetted);
  const vetted = isUnvetted
    ? await vet(store, files, vettedFor(log, base.id)?.tree)
    : { files, withheld: [] };
  const plan: UndoPlan = {
    ...git,
    ...vetted,
    ...{ moves, blocked, isUnvetted, since },
    folders: withoutOccupied(folders, vetted.files, moves, since),
    refs: git.refs.filter(({ key }) => isAsked(key)),
    builtOn: git.builtOn.filter(({ key }) => isAsked(key)),
    inUse: git.inUse.filter(isAsked),
    losses: fates.filter(({ key, loss }) => loss && isAsked(key)),
    elsewhere: elsewhere.filter(isAsked),
    doubts: doubtsAbout(own, isWhole ? since : undefined),
  };
  // `git status` and `git fetch` rewrite these, which alone is nothing to undo.
  const isNoise = plan.files.every(({ key, after }) =>
    after && /^git\/.*\/(index|FETCH_HEAD)$/.test(key)
  );
  const isIdle = isNoise && isEmpty({ ...plan, files: [] }) &&
    !await isStagingChanged(store, since.trees.after, plan.files);
  return isIdle ? { ...plan, files: [] } : plan;
}

export function isEmpty({ files, folders, refs, moves }: UndoPlan): boolean {
  return files.length + folders.length + refs.length + moves.length === 0;
}

function keysOf(steps: Pick<Step, "changes">[]): string[] {
  return steps.flatMap(({ changes: { files, folders, refs } }) =>
    [...files, ...folders, ...refs].map(({ key }) => key)
  );
}

/** Whether `key` is in a git folder that goes as a whole. */
function isDoomed({ folders }: GitPlan, key: string): boolean {
  return folders.some((folder) => folder.before === undefined && isWithin(folder.key, key));
}

/** The steps without the changes that must stay for the sake of the user's own commits and checkouts. */
async function adjustCheckouts(
  working: WorkingState,
  chosen: Step[],
  now: Parameters<typeof reverseFiles>[2],
) {
  const { store, snapshot: { tree } } = working;
  const [indexes, elsewhere] = [new Map<string, Reversal>(), new Set<string>()];
  let steps = chosen;
  const isUnbroken = steps.every(({ changes }, at) =>
    changes.trees.after === (steps[at + 1]?.changes.trees.before ?? tree)
  );
  const touched = keysOf(steps);
  for (const checkout of isUnbroken ? [] : await checkoutsIn(store, now.files, now.notes)) {
    if (!touched.some((key) => isWithin(checkout.folder, key) || isGitKey(key))) continue;
    const { left, index } = await adjustToUser(store, checkout, steps, tree) ?? {};
    if (index) indexes.set(index.key, index);
    steps = steps.map((step, at) => {
      const without = <State>(changes: Change<State>[]) =>
        changes.filter(({ key }) => !left?.[at]?.has(key));
      const { files, refs } = step.changes;
      for (const { key, before } of [...files, ...refs]) {
        const isStillThere = !isGitKey(key)
          ? !isSameState(before, now.files.get(key))
          : !key.endsWith("/HEAD");
        if (left?.[at]?.has(key) && isStillThere) elsewhere.add(key);
      }
      return { ...step, changes: { ...step.changes, files: without(files), refs: without(refs) } };
    });
  }
  return { steps, indexes, elsewhere: [...elsewhere] };
}

function reverseFolders(steps: Step[], { notes }: Comparison): Change<number>[] {
  const changes = steps.flatMap(({ changes }) => changes.folders).filter(({ key }) =>
    !isGitKey(key)
  );
  return [...historiesOf(changes)].flatMap(([key, history]) => {
    const after = notes.after.folders[key];
    const before = rewind(history, after);
    return before === after ? [] : { key, before, after };
  });
}

/** Matches `only` and all below, their missing parent folders, and the rest of a database. */
function askedFor(only: string[], files: Reversal[], folders: Change<number>[]) {
  const keys = new Set(only.map(databaseOf));
  const above = new Set(only.flatMap((key) => [...lineage(key)]));
  const missing = new Set(folders.flatMap(({ key, after }) => after === undefined ? key : []));
  const inTheWay = new Set(
    files.flatMap(({ key, before }) => !before && missing.has(key) ? key : []),
  );
  return (key: string) =>
    only.length === 0 || above.has(key) && (missing.has(key) || inTheWay.has(key)) ||
    lineage(databaseOf(key)).some((up) => keys.has(up)) || only.includes(key);
}

/** Matches what a move takes along, and so must not be deleted first, unless it is restored there. */
function carriedBy(moves: UndoPlan["moves"], files: Reversal[]) {
  const restored = new Set(files.flatMap(({ key, before }) => before ? key : []));
  return (key: string) =>
    moves.some((move) =>
      isWithin(move.from, key) && !restored.has(rebase(key, move.from, move.key))
    );
}

function whyBlocked({ notes }: Comparison, key: string): Reason | undefined {
  const reason = whyLeftOut(notes.after, key);
  // A generated folder blocks nothing: if the checkpoint's file were in it, it would be stored.
  return reason === "unreadable" || key in notes.after.leftOut ? reason : undefined;
}

/** A new folder stays if anything in it does. */
function withoutOccupied(
  folders: Change<number>[],
  files: Reversal[],
  moves: UndoPlan["moves"],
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

/** With `whole`, what no session changed is marked too. */
function doubtsAbout(own: Step[], whole?: Comparison): Map<string, string> {
  const doubts = new Map<string, string>();
  for (const step of own) {
    for (const key of step.doubt ? keysOf([step]) : []) doubts.set(key, step.doubt!);
  }
  const byOwn = new Set(keysOf(own));
  for (const key of whole && own.length > 0 ? keysOf([{ changes: whole }]) : []) {
    if (!byOwn.has(key)) doubts.set(key, "may be yours: changed outside any turn");
  }
  return doubts;
}
