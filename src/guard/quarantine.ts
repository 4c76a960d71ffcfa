// The only code of the guard that changes the project. It deletes nothing without keeping it.

import { attempt } from "../host/errors.ts";
import { lstat, makePrivateFolder, readBytes, writeAtomically } from "../host/files.ts";
import { inFolder } from "../host/in-folder.ts";
import { basename, below, dirname, isWithin, join } from "../host/paths.ts";
import { SIZE_LIMIT } from "./baseline.ts";
import { fold } from "./names.ts";

/** Part of the new name that `renameInPlace` gives. */
const RENAMED_MARK = ".asylum-aside-";

export type Replacement = { bytes: Uint8Array | string; mode: number } | { link: string };

/** Runs `action` on the bare name, in a parent folder whose case on disk may differ from `path`. */
function inParent<T>(path: string, action: (name: string) => T): T {
  return inFolder(dirname(path), () => action(basename(path)), fold);
}

/** False if it fails. `to` is a bare name in the same folder, or an absolute path. */
export function tryRename(from: string, to: string): boolean {
  return attempt(() => inParent(from, (name) => (Deno.renameSync(name, to), true))) ?? false;
}

/** Gives a folder's owner full access again. False if it had that, or is somebody else's. */
export function reopen(folder: string): boolean {
  return attempt(() =>
    inParent(folder, (name) => {
      const { isDirectory, mode } = Deno.lstatSync(name);
      if (!isDirectory || mode === null || (mode & 0o700) === 0o700) return false;
      Deno.chmodSync(name, 0o700 | (mode & 0o055));
      return true;
    })
  ) ?? false;
}

/** Where `path` is kept below `store`. The store's `.git`s are renamed, so that git ignores them. */
export function keptPath(store: string, root: string, path: string): string {
  const relative = isWithin(root, path)
    ? join("project", below(root, path))
    : join("outside", path);
  const names = relative.replace(/\/\.(git)(?=\/|$)/gi, "/dot-$1").split("/");
  return names.reduce((folder, name, at) => {
    // A link that was kept earlier may have the name of a folder on the way, and lead anywhere.
    const isTaken = (info?: Deno.FileInfo) =>
      info && (at === names.length - 1 || !info.isDirectory);
    let free = join(folder, name);
    for (let count = 2; isTaken(lstat(free)); count++) free = join(folder, `${name}.${count}`);
    return free;
  }, store);
}

/** Where the store holds what the guard left of the file `kept`, if it took only a part. */
export function remainderPath(store: string, kept: string): string {
  return join(store, "left", below(store, kept));
}

/** Moves a file, link or pipe to `kept`, leaving `replacement` in its place. */
export function quarantine(path: string, kept: string, replacement?: Replacement): void {
  makePrivateFolder(dirname(kept));
  reopen(dirname(path));
  inParent(path, (name) => {
    const info = Deno.lstatSync(name);
    // A hard link keeps the old file in place until the new one lands, so git never misses it.
    const staysUntilReplaced = replacement && "bytes" in replacement && info.isFile &&
      attempt(() => (Deno.linkSync(name, kept), true));
    if (!staysUntilReplaced) move(name, kept, info);
    if (replacement) create(name, replacement);
  });
  attempt(() => detach(kept));
}

/** Writes `content` at `path`. What is there goes to `kept`, and the result says if anything did. */
export function putBack(path: string, kept: string, content: Replacement): boolean {
  const isOccupied = inParent(path, (name) => {
    const info = lstat(name);
    if (info?.isDirectory) throw new Error("a folder is in its place");
    if (!info) create(name, content);
    return info !== undefined;
  });
  if (isOccupied) quarantine(path, kept, content);
  return isOccupied;
}

function create(name: string, content: Replacement): void {
  if ("link" in content) Deno.symlinkSync(content.link, name);
  else writeAtomically(name, content.bytes, content.mode);
}

/** The sandbox may hold the file open, or under another name, and change it after it was read. */
function detach(kept: string): void {
  const { isFile, mode } = Deno.lstatSync(kept);
  const bytes = isFile && readBytes(kept, { limit: SIZE_LIMIT });
  if (bytes) writeAtomically(kept, bytes, (mode ?? 0o600) & 0o777);
}

function move(name: string, kept: string, info: Deno.FileInfo): void {
  try {
    return Deno.renameSync(name, kept);
  } catch (error) {
    if ((error as { code?: string }).code !== "EXDEV") throw error;
  }
  if (info.isSymlink) Deno.symlinkSync(Deno.readLinkSync(name), kept);
  else if (info.isFile) Deno.copyFileSync(name, kept);
  Deno.removeSync(name);
}

/**
 * For what cannot be moved, as in a folder that root owns: renames it, or the nearest folder that
 * allows it, where it is. Git then no longer comes across it unasked.
 */
export function renameInPlace(path: string, roots: string[], suffix: string) {
  if (path.includes(RENAMED_MARK)) return undefined;
  const isFixed = (folder: string) =>
    roots.some((top) => isWithin(folder, top) || folder === `${top}/.git`);
  for (let from = path; !isFixed(from); from = dirname(from)) {
    const name = `${basename(from).slice(0, 60)}${RENAMED_MARK}${suffix}`;
    if (tryRename(from, name)) return { from, to: join(dirname(from), name) };
  }
  return undefined;
}
