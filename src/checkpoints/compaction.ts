// Keeps the store small and quick. Large files have an object folder of their own, so that git can
// turn their versions into deltas without rewriting all the rest.

import type { Repository } from "../git/repository.ts";
import { list, lstat } from "../host/files.ts";
import { join } from "../host/paths.ts";

/** Each snapshot adds a pack, and git looks through them all. */
const MAX_PACKS = 64;
const MOST_UNPACKED_BYTES = 200 * 1024 * 1024;
const REPACK = ["repack", "-a", "-d", "-l", "-q", "-n", "--no-write-bitmap-index"];

export const LARGE_OBJECTS = "large";

/** Has git write to the folder for large files, and still read both. */
export function largeObjectsEnv({ path }: Repository): Record<string, string> {
  return {
    GIT_OBJECT_DIRECTORY: join(path, LARGE_OBJECTS),
    GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(join(path, "objects")),
  };
}

export function isCompactionDue(store: Repository): boolean {
  const [largest = 0, ...rest] = packSizes(store, LARGE_OBJECTS);
  const unpacked = rest.reduce((sum, size) => sum + size, 0);
  // In proportion, so that a small file's changes do not keep rewriting a large pack.
  return unpacked > Math.min(largest / 2, MOST_UNPACKED_BYTES) || hasManyPacks(store);
}

/** Drops what no ref reaches. */
export async function compact(store: Repository): Promise<void> {
  if (packSizes(store, LARGE_OBJECTS).length > 0) {
    const settings = ["core.bigFileThreshold=256m", "pack.compression=1"].flatMap((s) => ["-c", s]);
    const deltas = ["--window=4", "--window-memory=512m", "--threads=1"];
    await store.git([...settings, ...REPACK, ...deltas], { env: largeObjectsEnv(store) });
  }
  if (!hasManyPacks(store)) return;
  await store.git([...REPACK, "--window=0"]);
  await store.git(["prune"]);
}

function hasManyPacks(store: Repository): boolean {
  return ["objects", LARGE_OBJECTS].some((objects) => packSizes(store, objects).length > MAX_PACKS);
}

/** Largest first. */
function packSizes({ path }: Repository, objects: string): number[] {
  const folder = join(path, objects, "pack");
  return list(folder).filter(({ name }) => name.endsWith(".pack"))
    .map(({ name }) => lstat(join(folder, name))?.size ?? 0).sort((a, b) => b - a);
}
