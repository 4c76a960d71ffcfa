// The arguments that make `git diff-tree` compare the project's files, under their own names.

import { type Change, type Comparison, type FileState, gitModeOf } from "./compare.ts";
import { FILES } from "./layout.ts";
import type { Store } from "./store.ts";
import { TreeWriter } from "./tree-writer.ts";

export async function treesToDiff(store: Store, { trees, unknown }: Comparison): Promise<string[]> {
  const after = await reverted(store, trees.after, unknown.map((key) => ({ key })));
  return [`--relative=${FILES}/`, trees.before, after];
}

/** For just these changes, which have led to `tree`. */
export async function treesOfChanges(store: Store, tree: string, changes: Change<FileState>[]) {
  return [`--relative=${FILES}/`, await reverted(store, tree, changes), tree];
}

async function reverted(store: Store, base: string, changes: Change<FileState>[]): Promise<string> {
  if (changes.length === 0) return base;
  return await TreeWriter.write(store, { base }, async (writer) => {
    for (const { key, before } of changes) if (!before) await writer.remove(key);
    for (const { key, before } of changes) {
      if (before) await writer.link(key, gitModeOf(before), before.id);
    }
  });
}
