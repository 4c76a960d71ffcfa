// The only code of the guard that changes the project. It deletes nothing without keeping it.

import { lstat, makePrivateFolder, writeAtomically } from "../host/files.ts";
import { basename, below, dirname, isWithin, join } from "../host/paths.ts";
import { attempt } from "./attempt.ts";
import { fold } from "./names.ts";

/** In the name of what could only be renamed where it was. */
const ASIDE_MARK = ".asylum-aside-";

export type Replacement = { bytes: Uint8Array | string; mode: number } | { link: string };

/**
 * Runs `action` with `folder` as the working folder. A live sandbox could swap a folder on the
 * path for a link to the user's home at any moment; Deno has no openat, and this does its job.
 */
export function inside<T>(folder: string, action: () => T): T {
  const previous = attempt(() => Deno.cwd());
  Deno.chdir(folder);
  try {
    if (fold(Deno.cwd()) !== fold(folder)) throw new Error(`${folder} was replaced by a link`);
    return action();
  } finally {
    try {
      Deno.chdir(previous ?? "/");
    } catch {
      Deno.chdir("/");
    }
  }
}

/** Gives the user back the use of a folder of theirs. False if it is somebody else's. */
export function reopen(folder: string): boolean {
  return attempt(() =>
    inside(dirname(folder), () => {
      const { isDirectory, mode } = Deno.lstatSync(basename(folder));
      if (!isDirectory || mode === null || (mode & 0o700) === 0o700) return false;
      Deno.chmodSync(basename(folder), 0o700 | (mode & 0o055));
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
  inside(dirname(path), () => {
    const name = basename(path);
    const info = Deno.lstatSync(name);
    // With a second name for the old file, git never finds its config missing.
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
export function renameInPlace(path: string, territory: string[], suffix: string) {
  if (path.includes(ASIDE_MARK)) return undefined;
  const isFixed = (folder: string) =>
    territory.some((top) => isWithin(folder, top) || folder === `${top}/.git`);
  for (let from = path; !isFixed(from); from = dirname(from)) {
    const name = `${basename(from).slice(0, 60)}${ASIDE_MARK}${suffix}`;
    const rename = () => (Deno.renameSync(basename(from), name), true);
    if (attempt(() => inside(dirname(from), rename))) {
      return { from, to: join(dirname(from), name) };
    }
  }
  return undefined;
}
