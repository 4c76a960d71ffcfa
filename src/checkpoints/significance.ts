// Which changes are worth an undo.

import { fields } from "../git/repository.ts";
import { type Comparison, isGitDataChanged, ownRefChanges, workChanges } from "./compare.ts";
import { FILES, isGitKey, pathOf } from "./layout.ts";
import { isSurprising, leftOutChanges } from "./left-out.ts";
import { isIgnored, LOG_FILE } from "./policy.ts";
import { isStagingChanged } from "./staging.ts";
import type { Store } from "./store.ts";

/** What tools rewrite each time that they run. */
const SCRATCH = /(^|\/)(te?mp\/|[^/]*cache[^/]*(\/|$))|\.(pid|tsbuildinfo|coverage)$/;

/** In a git folder, what decides how git behaves. */
const SETTINGS = /\/(config(\.worktree)?|info\/(exclude|attributes|sparse-checkout))$/;

/** False after a session that only looked around, although `git status` rewrites the index. */
export async function isSignificant(store: Store, changes: Comparison): Promise<boolean> {
  return workChanges(changes).length > 0 || isBeyondFiles(changes) ||
    await isStagingChanged(store, changes.trees.after, changes.files);
}

function isBeyondFiles(changes: Comparison): boolean {
  return ownRefChanges(changes).length > 0 || isGitDataChanged(changes) ||
    changes.files.some(({ key }) => isGitKey(key) && SETTINGS.test(key)) ||
    leftOutChanges(changes).some(isSurprising);
}

/** Whether all that changed is ignored by git, and nothing was lost but logs and caches. */
export async function isIncidental(store: Store, changes: Comparison): Promise<boolean> {
  const files = changes.files.filter(({ key }) => !isGitKey(key));
  const ignores = isIgnored(store.project.root);
  if (files.length === 0 || isBeyondFiles(changes) || !files.every(({ key }) => ignores(key))) {
    return false;
  }
  const rewritten = new Set(
    files.flatMap(({ key, before }) => before ? pathOf(key) : [])
      .filter((path) => !LOG_FILE.test(path) && !SCRATCH.test(path)),
  );
  if (rewritten.size === 0) return true;
  const { before, after } = changes.trees;
  const args = ["diff-tree", "-r", "-z", "--numstat", `--relative=${FILES}/`, before, after];
  const grown = fields(await store.git(args))
    .flatMap((line) => line.match(/^[1-9]\d*\t0\t(.*)$/s)?.[1] ?? []);
  return rewritten.isSubsetOf(new Set(grown));
}
