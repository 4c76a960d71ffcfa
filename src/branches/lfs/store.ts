// A repository's store of Git LFS content. A sandbox can write both a clone's and the checkout's,
// so no link in one is followed, and what is copied is checked against its hash.

import { attempt } from "../../host/errors.ts";
import { lstat, openRegularFile, realPath, remove } from "../../host/files.ts";
import { randomId } from "../../host/hash.ts";
import { below, dirname, join } from "../../host/paths.ts";
import { atPath } from "../../project/hostile-folder.ts";
import type { Pointer } from "./pointers.ts";

const CHUNK = 1024 * 1024;

export class LfsStore {
  /** `top` is a real folder at or above `folder`, which need not exist yet. */
  constructor(private top: string, readonly folder = join(top, "lfs")) {}

  pathOf({ oid }: Pointer): string {
    return join(this.folder, `objects/${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid}`);
  }

  /** Goes by the size alone, as git-lfs does. */
  has(pointer: Pointer): boolean {
    return this.sizeOf(pointer) === pointer.size;
  }

  /** Undefined unless a regular file has the object's name. */
  sizeOf(pointer: Pointer): number | undefined {
    const path = this.pathOf(pointer);
    const entry = attempt(() => realPath(path) === path ? lstat(path) : undefined);
    return entry?.isFile ? entry.size : undefined;
  }

  /** False, with nothing stored, if the content in `source` is not what the pointer names. */
  async copyFrom(source: LfsStore, pointer: Pointer): Promise<boolean> {
    if (!source.has(pointer)) return false;
    const folder = below(this.top, dirname(this.pathOf(pointer)));
    const temporary = join(folder, `tmp_${randomId()}`);
    const at = <T>(action: (name: string) => T) => atPath(this.top, temporary, action);
    const copy = at((name) => Deno.openSync(name, { write: true, createNew: true }));
    try {
      const found = await pointerTo(source.pathOf(pointer), source.folder, copy);
      const isIntact = found?.oid === pointer.oid;
      if (isIntact) at((name) => Deno.renameSync(name, pointer.oid));
      return isIntact;
    } finally {
      copy.close();
      at(remove);
    }
  }
}

/** Hashes a file of any size, and writes the same bytes to `copy`. Undefined if it is missing. */
export async function pointerTo(
  path: string,
  within: string,
  copy?: Deno.FsFile,
): Promise<Pointer | undefined> {
  // Web Crypto would need the whole file in memory.
  const { createHash } = await import("node:crypto");
  using file = openRegularFile(path, within);
  if (!file) return undefined;
  const hash = createHash("sha256");
  // A file that keeps growing must not keep us reading.
  const most = file.statSync().size;
  const buffer = new Uint8Array(Math.min(most, CHUNK));
  let size = 0;
  while (size < most) {
    const count = await file.read(buffer);
    if (count === null) break;
    hash.update(buffer.subarray(0, count));
    for (let done = 0; copy && done < count;) done += copy.writeSync(buffer.subarray(done, count));
    size += count;
  }
  return { oid: hash.digest("hex"), size };
}
