// Decides what an undo does. Pure: it reads comparisons, and nothing on disk.

import type { Change, Comparison, FileState } from "./compare.ts";
import { isGitKey, isObjectKey, lineage, splitGitKey } from "./layout.ts";
import { whyLeftOut } from "./notes.ts";
import type { Reason } from "./policy.ts";

/** Each change is to go from its `after` back to its `before`. */
export interface UndoPlan {
  files: Change<FileState>[];
  folders: Change<number>[];
  refs: Change<string>[];
  /** Keys that only the user has changed, and that stay as they are. */
  spared: string[];
  /** Branches that stay because another worktree is on them. */
  inUse: string[];
  /** Keys that the user has changed too, and that are undone all the same. */
  overlapping: Set<string>;
  /** Paths that stay, because no backup can be made of what is there now. */
  blocked: [key: string, Reason][];
}

interface UndoRequest {
  /** From the checkpoint to the project as it is. */
  changes: Comparison;
  /** `changes` split into the sandbox's and the user's later ones, to undo only the sandbox's. */
  parts?: { sandbox: Comparison; user: Comparison };
  /** Keys to limit it to. None means everything, git's data included. */
  only: string[];
  /** Keys of the branches that the repository's other worktrees are on. */
  branchesInUse: Set<string>;
}

export function planUndo({ changes, parts, only, branchesInUse }: UndoRequest): UndoPlan {
  const isAsked = only.length === 0
    ? () => true
    : withPrerequisites(changes, new Set(only), { below: true });
  const byUser = new Set(parts ? keysOf(parts.user) : []);
  const bySandbox = parts
    ? withPrerequisites(changes, new Set(keysOf(parts.sandbox)), { below: false })
    : null;
  // A repository that the sandbox made and the user has since committed to stays whole.
  const adopted = new Set(
    parts?.user.refs.flatMap(({ key, after }) =>
      after && isNewRepository(changes, key) ? splitGitKey(key)[0] : []
    ),
  );
  const isSpared = (key: string) =>
    bySandbox !== null && (!bySandbox(key) || adopted.has(splitGitKey(key)[0]) && isGitKey(key));

  const isInUse = ({ key, after }: Change<string>) => after !== undefined && branchesInUse.has(key);
  const ownRefs = changes.refs.filter((ref) => isAsked(ref.key) && !isFetched(changes, ref))
    .filter((ref) => ref.after === undefined || !belongsToOtherWorktree(changes, ref.key));
  const refs = ownRefs.filter((ref) => !isSpared(ref.key) && !isInUse(ref));
  const sparedRefs = ownRefs.flatMap((ref) => isSpared(ref.key) && !isInUse(ref) ? ref.key : []);

  const asked = changes.files.filter(({ key }) => isAsked(key));
  const isGitDue = gitFilter(changes, refs, sparedRefs, isSpared);
  const due = asked.filter((file) => isGitKey(file.key) ? isGitDue(file) : !isSpared(file.key));
  const blocked = due.flatMap(({ key, after }): UndoPlan["blocked"] => {
    const reason = after ? undefined : whyBlocked(changes, key);
    return reason ? [[key, reason]] : [];
  });
  const isBlocked = new Set(blocked.map(([key]) => key));
  const files = due.filter(({ key }) => !isBlocked.has(key));
  const folders = changes.folders.filter(({ key, before }) =>
    isAsked(key) && !isSpared(key) && !whyBlocked(changes, key) &&
    (before !== undefined || !isGitKey(key) || isNewRepository(changes, key))
  );
  return {
    files,
    folders,
    refs,
    spared: [
      ...asked.flatMap(({ key }) => !isGitKey(key) && isSpared(key) ? key : []),
      ...sparedRefs,
    ],
    inUse: ownRefs.filter(isInUse).map(({ key }) => key),
    overlapping: new Set([...files, ...refs].flatMap(({ key }) => byUser.has(key) ? key : [])),
    blocked,
  };
}

function keysOf({ files, folders, refs }: Comparison): string[] {
  return [...files, ...folders, ...refs].map(({ key }) => key);
}

/** Matches `keys`, their missing parent folders, and all inside a folder that replaced one. */
function withPrerequisites(changes: Comparison, keys: Set<string>, { below }: { below: boolean }) {
  const above = new Set([...keys].flatMap((key) => [...lineage(key)]));
  const files = new Set(changes.files.flatMap(({ key, before }) => before ? key : []));
  const missing = new Set(
    changes.folders.flatMap(({ key, after }) => after === undefined ? key : []),
  );
  return (key: string) =>
    keys.has(key) || (above.has(key) && missing.has(key)) ||
    lineage(key).some((up) => keys.has(up) && (below || files.has(up)));
}

function whyBlocked({ notes }: Comparison, key: string): Reason | undefined {
  const reason = whyLeftOut(notes.after, key);
  // A generated folder blocks nothing: if the checkpoint's file were in it, it would be stored.
  return reason === "unreadable" || key in notes.after.leftOut ? reason : undefined;
}

/** Decides which changed files in git folders are undone. */
function gitFilter(
  changes: Comparison,
  refs: Change<string>[],
  sparedRefs: string[],
  isSpared: (key: string) => boolean,
) {
  const folderOf = (key: string) => splitGitKey(key)[0];
  const withRefs = new Set(refs.map(({ key }) => folderOf(key)));
  const movedOn = new Set(sparedRefs.map(folderOf));
  const undone = new Set(refs.map(({ key }) => key));
  return ({ key, before, after }: Change<FileState>): boolean => {
    const [folder, path] = splitGitKey(key);
    // Objects are restored, but newer ones are not deleted: a ref that stays may need them.
    if (isObjectKey(key)) {
      if (!before) return isNewRepository(changes, key) && !isSpared(key);
      return !isSpared(key) || withRefs.has(folder);
    }
    if (isSpared(key)) return false;
    if (!after || isNewRepository(changes, key)) return true;
    if (path.startsWith("logs/refs/")) return undone.has(`${folder}/${path.slice("logs/".length)}`);
    if (belongsToOtherWorktree(changes, key)) return false;
    // The user has committed since, and the index goes with that commit.
    return !(movedOn.has(folder) && !withRefs.has(folder) && /^(index|logs\/HEAD)$/.test(path));
  };
}

function isNewRepository({ notes }: Comparison, key: string): boolean {
  return !(splitGitKey(key)[0] in notes.before.folders);
}

/** Undo leaves alone a remote branch that a fetch has moved or added. */
function isFetched(changes: Comparison, { key, after }: Change<string>): boolean {
  return after !== undefined && !isNewRepository(changes, key) &&
    /^refs\/(remotes|prefetch)\//.test(splitGitKey(key)[1]);
}

/** Whether `key` is part of another worktree's git state, where the user may be at work. */
function belongsToOtherWorktree({ notes: { before, after } }: Comparison, key: string): boolean {
  if (splitGitKey(key)[1].startsWith("refs/")) return false;
  const others = [...before.worktrees.others, ...after.worktrees.others];
  const owner = lineage(key).find((up) => up === before.worktrees.own || others.includes(up));
  return owner !== undefined && owner !== before.worktrees.own;
}

export function isEmpty({ files, folders, refs }: UndoPlan): boolean {
  const isNoise = ({ key }: Change<unknown>) => isGitKey(key) && /\/(index|FETCH_HEAD)$/.test(key);
  return refs.length === 0 && folders.length === 0 &&
    files.every((file) => file.after && isNoise(file));
}
