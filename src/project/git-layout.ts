// Where a project's git data is, read without running git. The sandbox can rewrite `.git`, so a
// pointer out of the project counts only if the folder that it names points back.

import { attempt } from "../host/errors.ts";
import { list, lstat, readText, realPath, realPathSoFar } from "../host/files.ts";
import { ancestry, basename, dirname, isWithin, join, resolve } from "../host/paths.ts";

export type GitLayout =
  | { kind: "none" }
  /** `.git` leads out of the project, to a place that does not vouch for it. */
  | { kind: "unconfirmed"; target: string }
  /** Real paths. They differ in a linked worktree, and are outside the project there. */
  | { kind: "repository"; gitDir: string; commonDir: string };

export function gitLayout(root: string): GitLayout {
  const dotGit = join(root, ".git");
  const entry = lstat(dotGit);
  if (entry?.isDirectory) return { kind: "repository", gitDir: dotGit, commonDir: dotGit };
  const gitDir = entry?.isSymlink ? realPath(dotGit) : pointerIn(dotGit, /^gitdir: (.+)/);
  if (!gitDir || !lstat(gitDir)?.isDirectory) return { kind: "none" };

  // The `commondir` file is writable from the sandbox; the folder's own place is not.
  const isLinked = basename(dirname(gitDir)) === "worktrees" && worktreeOf(gitDir) === root;
  if (isLinked) return { kind: "repository", gitDir, commonDir: dirname(dirname(gitDir)) };
  const isSubmodule = pointerIn(join(gitDir, "config"), /^\s*worktree = (.+)/m) === root;
  return isSubmodule || isWithin(root, gitDir)
    ? { kind: "repository", gitDir, commonDir: gitDir }
    : { kind: "unconfirmed", target: gitDir };
}

export function hasGit(folder: string): boolean {
  return attempt(() => lstat(join(folder, ".git"))) !== undefined;
}

/** The top of the work tree that holds `folder`, if any does. */
export function workTreeAround(folder: string): string | undefined {
  return ancestry(folder).find(hasGit);
}

/** The folders that register the repository's worktrees elsewhere than in this project. */
export function siblingWorktrees(root: string, commonDir: string): string[] {
  const folder = join(commonDir, "worktrees");
  if (!lstat(folder)?.isDirectory) return [];
  return list(folder).filter((entry) => entry.isDirectory)
    .map(({ name }) => join(folder, name))
    .filter((gitDir) => !isWithin(root, worktreeOf(gitDir) ?? "/"));
}

/** A submodule's name may hold slashes, so its git folder can be several levels down. */
const MAX_DEPTH = 16;

/**
 * The hooks folders to mount read-only: real folders, reached through no link. Only the
 * repository's own may be missing, and the caller then creates it.
 */
export function protectedFolders(root: string): string[] {
  const layout = gitLayout(root);
  if (layout.kind !== "repository") return [];
  const hooks = join(layout.commonDir, "hooks");
  const own = lstat(hooks)?.isDirectory === false ? [] : [hooks];
  const stores = new Set([layout.commonDir, layout.gitDir].map((dir) => join(dir, "modules")));
  return [...own, ...[...stores].flatMap((store) => submoduleHooks(store, MAX_DEPTH))];
}

function submoduleHooks(folder: string, depth: number): string[] {
  if (depth === 0 || !lstat(folder)?.isDirectory) return [];
  if (!lstat(join(folder, "HEAD"))) {
    return list(folder).flatMap(({ name }) => submoduleHooks(join(folder, name), depth - 1));
  }
  const hooks = join(folder, "hooks");
  const nested = submoduleHooks(join(folder, "modules"), depth - 1);
  return lstat(hooks)?.isDirectory ? [hooks, ...nested] : nested;
}

/** Whether a mount can go at `path`: it is missing or of that type, and lies behind no link. */
export function canCover(path: string, type: "isFile" | "isDirectory"): boolean {
  const isReal = attempt(() => realPathSoFar(path)) === path;
  return isReal && lstat(path)?.[type] !== false && lstat(dirname(path))?.isDirectory !== false;
}

function worktreeOf(gitDir: string): string | undefined {
  return pointerIn(join(gitDir, "gitdir"), /^(.*)\/\.git\s*$/);
}

/** The real path that a small regular file names. */
function pointerIn(file: string, pattern: RegExp): string | undefined {
  const entry = lstat(file);
  if (!entry?.isFile || entry.size > 65536) return undefined;
  const path = readText(file)?.match(pattern)?.[1];
  return path && !path.includes("\0") ? realPath(resolve(dirname(file), path)) : undefined;
}
