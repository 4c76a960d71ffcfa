// The checkouts in a project, and where each one stood at a checkpoint.

import { below, dirname, isWithin, resolve } from "../../host/paths.ts";
import { filesIn, type FileState } from "../compare.ts";
import { fileKey, isGitKey, pathOf, sourceOf, splitGitKey } from "../layout.ts";
import type { Notes } from "../notes.ts";
import { parseRefs, refFiles, type Refs } from "../refs.ts";
import { commonDirOf } from "../staging.ts";
import type { Store } from "../store.ts";

/** Both are keys. */
export interface Checkout {
  folder: string;
  gitDir: string;
}

export interface Position {
  /** A commit's id, or `ref: NAME`. */
  head?: string;
  refs: Refs;
  index?: FileState;
}

export function branchOf({ head }: Position): string | undefined {
  return head?.match(/^ref: ([^\n\0]+)/)?.[1];
}

export function commitOf(position: Position): string | undefined {
  const branch = branchOf(position);
  // It becomes an argument, and the sandbox may have written it.
  return (branch ? position.refs.get(branch) : position.head)?.match(/^[0-9a-f]{40,64}$/)?.[0];
}

/** The project's own, nested ones and submodules. */
export async function checkoutsIn(store: Store, files: Map<string, FileState>, notes: Notes) {
  const { root } = store.project;
  const isTop = (key: string) => isGitKey(key) && splitGitKey(key)[1] === "";
  const gitFolders = Object.keys(notes.folders).filter(isTop);
  const pointers = [...files].filter(([key, { isLink }]) => isTop(key) && !isLink);
  const texts = await store.readTexts(pointers.map(([, { id }]) => id));
  const places = [
    ...gitFolders.map((key) => ({ key, gitDir: key })),
    ...pointers.flatMap(([key], at) => {
      const written = texts[at]?.match(/^gitdir: (.+)/)?.[1] ?? "";
      const path = resolve(dirname(sourceOf(root, key)), written);
      const top = gitFolders.find((folder) => isWithin(sourceOf(root, folder), path));
      return top ? { key, gitDir: `${top}/${below(sourceOf(root, top), path)}` } : [];
    }),
  ];
  return places.flatMap(({ key, gitDir }): Checkout | [] => {
    const path = pathOf(key);
    return path.startsWith("/") ? [] : { folder: fileKey(path.replace(/\/?\.git$/, "")), gitDir };
  });
}

export async function positionIn(
  store: Store,
  tree: string,
  { gitDir }: Checkout,
): Promise<Position> {
  const [refs, files] = await Promise.all([
    refFiles(store, tree, commonDirOf(gitDir)).then(parseRefs),
    filesIn(store, tree, [`${gitDir}/HEAD`, `${gitDir}/index`]),
  ]);
  const headFile = files.get(`${gitDir}/HEAD`);
  const [head] = await store.readTexts(headFile ? [headFile.id] : []);
  refs.delete("HEAD");
  return { head: head?.trim(), refs, index: files.get(`${gitDir}/index`) };
}

/** Where `branch` stood among `refs`. If it is newer, its reflog in `tree` says where it was made. */
export async function startOf(
  store: Store,
  tree: string,
  { gitDir }: Checkout,
  branch: string | undefined,
  refs: Refs,
): Promise<Position | undefined> {
  if (!branch) return undefined;
  if (refs.has(branch)) return { head: refs.get(branch), refs };
  const reflog = `${tree}:${commonDirOf(gitDir)}/logs/${branch}`;
  const head = (await store.tryGit(["cat-file", "blob", reflog])).stdout.match(/^0+ (\w+)/)?.[1];
  return head ? { head, refs } : undefined;
}
