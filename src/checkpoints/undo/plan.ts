// Decides what an undo does, and changes nothing. It takes the chosen steps back one by one, newest
// first, from the project as it is now. Whatever was changed outside them stays.

import { isWithin, rebase } from "../../host/paths.ts";
import { type Change, type Comparison, filesIn } from "../compare.ts";
import { databaseOf, isGitKey, lineage } from "../layout.ts";
import { type Fate, fatesOf, leftOutChanges } from "../left-out.ts";
import { findCheckpoint, vettedFor } from "../log.ts";
import { whyLeftOut } from "../notes.ts";
import type { Reason } from "../policy.ts";
import { type Scope, stretchesOf } from "../scope.ts";
import { isStagingChanged } from "../staging.ts";
import { isSameState, keysOf, type Step, stepsOf } from "../steps.ts";
import type { Store } from "../store.ts";
import type { WorkingState } from "../working-state.ts";
import { adjustSteps } from "./adjust.ts";
import { type Reversal, reverseFiles } from "./files.ts";
import { type Rename, reverseFolders, withoutOccupied } from "./folders.ts";
import { type GitPlan, reverseGitData } from "./git-data.ts";
import { vet } from "./vetting.ts";

/** Each change is to go from its `after` back to its `before`. */
export interface UndoPlan extends GitPlan {
  files: Reversal[];
  /** What no checkpoint holds, and goes back by being renamed. */
  moves: Rename[];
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
  const tree = since.trees.after;
  const now = { tree, files: await filesIn(store, tree), notes: since.notes.after };

  const chosen = isWhole ? [{ from: base.id, to: working.nextId, changes: since }] : own;
  const { steps, indexes, elsewhere } = await adjustSteps(store, chosen, now);
  const changed = [since, ...steps.map(({ changes }) => changes)].flatMap(keysOf);
  const sideFiles = [...now.files.keys(), ...changed]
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
    // A switch that the user has taken back by hand is not kept.
    elsewhere: elsewhere.filter((key) =>
      isAsked(key) && (!key.endsWith("/HEAD") || keysOf(since).includes(key))
    ),
    doubts: doubtsAbout(own, isWhole ? since : undefined),
  };
  return await isNoise(store, plan) ? { ...plan, files: [] } : plan;
}

/** `git status` and `git fetch` rewrite some files, which alone is nothing to undo. */
async function isNoise(store: Store, plan: UndoPlan): Promise<boolean> {
  const { files, since } = plan;
  return files.every(({ key, after }) => after && /^git\/.*\/(index|FETCH_HEAD)$/.test(key)) &&
    isEmpty({ ...plan, files: [] }) && !await isStagingChanged(store, since.trees.after, files);
}

export function isEmpty({ files, folders, refs, moves }: UndoPlan): boolean {
  return files.length + folders.length + refs.length + moves.length === 0;
}

/** Whether `key` is in a git folder that goes as a whole. */
function isDoomed({ folders }: GitPlan, key: string): boolean {
  return folders.some((folder) => folder.before === undefined && isWithin(folder.key, key));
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
function carriedBy(moves: Rename[], files: Reversal[]) {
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

/** With `whole`, what no session changed is marked too. */
function doubtsAbout(own: Step[], whole?: Comparison): Map<string, string> {
  const doubts = new Map<string, string>();
  for (const { doubt, changes } of own) {
    if (!doubt) continue;
    for (const key of keysOf(changes)) doubts.set(key, doubt);
  }
  const byOwn = new Set(own.flatMap(({ changes }) => keysOf(changes)));
  for (const key of whole && own.length > 0 ? keysOf(whole) : []) {
    if (!byOwn.has(key)) doubts.set(key, "may be yours: changed outside any turn");
  }
  return doubts;
}
