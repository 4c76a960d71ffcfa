// The only code of the guard that changes the project. It deletes nothing without keeping it.

import { attempt } from "../host/errors.ts";
import { lstat, makePrivateFolder, writeAtomically } from "../host/files.ts";
import { inFolder } from "../host/in-folder.ts";
import { basename, below, dirname, isWithin, join } from "../host/paths.ts";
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
  const kept = join(store, relative.replace(/\/\.(git)(?=\/|$)/gi, "/dot-$1"));
  let free = kept;
  for (let count = 2; lstat(free); count++) free = `${kept}.${count}`;
  return free;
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
    if (!replacement) return;
    if ("link" in replacement) Deno.symlinkSync(replacement.link, name);
    else writeAtomically(name, replacement.bytes, replacement.mode);
  });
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
