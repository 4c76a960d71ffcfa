// What differs between two snapshots.

import { fields } from "../git/repository.ts";
import { isGitKey, isObjectKey, NOTES, splitGitKey } from "./layout.ts";
import { modeOf, type Notes, whyLeftOut } from "./notes.ts";
import { isGeneratedReason } from "./policy.ts";
import { holdsRefs, isPackDamaged, parseRefs, refFiles } from "./refs.ts";
import type { Store } from "./store.ts";

export interface FileState {
  id: string;
  mode: number;
  isLink: boolean;
}

/** `before` or `after` is missing if the path does not exist in that snapshot. */
export interface Change<State> {
  key: string;
  before?: State;
  after?: State;
}

export interface Comparison {
  trees: { before: string; after: string };
  notes: { before: Notes; after: Notes };
  files: Change<FileState>[];
  /** A folder's state is its mode. */
  folders: Change<number>[];
  /** Keyed like a loose ref's file, wherever the ref is kept. */
  refs: Change<string>[];
  /** Files that are there now and that the earlier snapshot left out. They need not be new. */
  unknown: string[];
}

export async function compare(store: Store, before: string, after: string): Promise<Comparison> {
  const [raw, earlier, later] = await Promise.all([
    store.git(["diff-tree", "-r", "-z", "--raw", "--no-renames", before, after]).then(fields),
    store.notesOf(before),
    store.notesOf(after),
  ]);
  const changes = new Map<string, Change<FileState>>();
  for (let at = 0; at < raw.length; at += 2) {
    const [oldMode, newMode, oldId, newId] = (raw[at] ?? "").slice(1).split(" ");
    const key = raw[at + 1] ?? "";
    const [before, after] = [
      state(earlier, key, oldMode, oldId),
      state(later, key, newMode, newId),
    ];
    if (key !== NOTES) changes.set(key, { key, before, after });
  }
  for (const change of await modeChanges(store, before, earlier, later)) {
    if (!changes.has(change.key)) changes.set(change.key, change);
  }

  const isKnown = ({ key, before }: Change<unknown>) =>
    before !== undefined || !whyLeftOut(earlier, key);
  const all = [...changes.values()].sort((a, b) => a.key < b.key ? -1 : 1);
  const gitFolders = new Set(all.flatMap(({ key }) => holdsRefs(key) ? splitGitKey(key)[0] : []));
  const refs: Change<string>[] = [];
  for (const folder of gitFolders) refs.push(...await refChanges(store, folder, before, after));
  return {
    trees: { before, after },
    notes: { before: earlier, after: later },
    files: all.filter((change) => isKnown(change) && !holdsRefs(change.key)),
    folders: differing(...[earlier, later].map(({ folders }) => new Map(Object.entries(folders))))
      .filter((change) => isKnown(change))
      .filter(({ key, after }) => after !== undefined || !isGenerated(later, key)),
    refs: refs.filter(isKnown),
    unknown: all.filter((change) => !isKnown(change)).map(({ key }) => key),
  };
}

/** Left out as dependencies, build output or ignored bulk. */
export function isGenerated(notes: Notes, key: string): boolean {
  const reason = whyLeftOut(notes, key);
  return reason !== undefined && isGeneratedReason(reason);
}

function state(notes: Notes, key: string, gitMode = "", id = ""): FileState | undefined {
  if (gitMode === "000000") return undefined;
  return { id, isLink: gitMode === "120000", mode: modeOf(notes, key, gitMode === "100755") };
}

/** A snapshot's files: all of them, or those at or below `keys`. */
export async function filesIn(store: Store, tree: string, keys: string[] = []) {
  const [listing, notes] = await Promise.all([
    store.git(["ls-tree", "-r", "-z", tree, "--", ...keys]),
    store.notesOf(tree),
  ]);
  const files = new Map<string, FileState>();
  for (const entry of fields(listing)) {
    const [, gitMode, id, key = NOTES] = entry.match(/^(\d+) blob (\w+)\t(.*)$/s) ?? [];
    const file = key !== NOTES && state(notes, key, gitMode, id);
    if (file) files.set(key, file);
  }
  return files;
}

export function gitModeOf({ isLink, mode }: FileState): string {
  return isLink ? "120000" : mode & 0o100 ? "100755" : "100644";
}

/** Changes of the permissions that a tree does not record. */
async function modeChanges(store: Store, tree: string, earlier: Notes, later: Notes) {
  const isSameUmask = earlier.umask === later.umask;
  const keys = Object.keys({ ...earlier.modes, ...later.modes });
  if (isSameUmask && keys.every((key) => earlier.modes[key] === later.modes[key])) return [];
  return [...await filesIn(store, tree)].flatMap(([key, before]) => {
    const after = state(later, key, gitModeOf(before), before.id);
    return before.isLink || before.mode === after?.mode ? [] : { key, before, after };
  });
}

async function refChanges(store: Store, folder: string, ...trees: string[]) {
  const sides = await Promise.all(trees.map((tree) => refFiles(store, tree, folder)));
  const [wasDamaged, isDamaged] = sides.map(isPackDamaged);
  // Damage is listed as a new ref: undo then deletes that ref, which rewrites packed-refs cleanly.
  const damage = isDamaged && !wasDamaged ? [{ key: "packed-refs (stray lines)", after: "" }] : [];
  return [...differing(...sides.map(parseRefs)), ...damage].map((ref) => ({
    ...ref,
    key: `${folder}/${ref.key}`,
  }));
}

function differing<State>(...[before, after]: Map<string, State>[]): Change<State>[] {
  return [...new Set([...before?.keys() ?? [], ...after?.keys() ?? []])].sort()
    .map((key) => ({ key, before: before?.get(key), after: after?.get(key) }))
    .filter(({ before, after }) => before !== after);
}

/** Changes to the project's own files. */
export function workChanges({ files }: Comparison): Change<FileState>[] {
  return files.filter(({ key }) => !isGitKey(key));
}

/** Fetching moves remote branches, and editors fetch unasked. Only losing one is a change. */
export function ownRefChanges({ refs }: Comparison): Change<string>[] {
  return refs.filter(({ key, after }) =>
    after === undefined || !/^refs\/(remotes|prefetch)\//.test(splitGitKey(key)[1])
  );
}

/** Changes to git's data that no ref shows. Not the index: `git status` rewrites that. */
export function isGitDataChanged({ files }: Comparison): boolean {
  const git = files.filter(({ key }) => isGitKey(key));
  const objects = git.filter(({ key }) => isObjectKey(key));
  const isRepacked = objects.some(({ before }) => !before);
  return objects.some(({ before, after }) => before && (after || !isRepacked)) ||
    git.some(({ key, after }) =>
      /^git\/[^/]+$|\/reftable\/|\/(worktrees\/[^/]+|modules\/.+)\/HEAD$/.test(key) ||
      (!after && /\/(index|config)$/.test(key))
    );
}
