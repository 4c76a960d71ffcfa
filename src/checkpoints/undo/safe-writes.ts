// Changes files in folders that a sandbox can write, without following any link.

import { attempt } from "../../host/errors.ts";
import { list, lstat } from "../../host/files.ts";
import { randomId } from "../../host/hash.ts";
import { inFolder } from "../../host/in-folder.ts";
import { basename, dirname } from "../../host/paths.ts";
import { UNDO_TEMP_NAME } from "../layout.ts";
import { DEPENDENCY_FOLDER } from "../policy.ts";

/** Runs `action` on the bare name, in the parent folder, which is made writable meanwhile. */
function inParent<T>(path: string, action: (name: string) => T): T {
  return inFolder(dirname(path), () => {
    const mode = (Deno.lstatSync(".").mode ?? 0o755) & 0o7777;
    if (!(mode & 0o200)) Deno.chmodSync(".", mode | 0o200);
    try {
      return action(basename(path));
    } finally {
      if (!(mode & 0o200)) Deno.chmodSync(".", mode);
    }
  });
}

function makeFolder(path: string): void {
  if (lstat(path)?.isDirectory) return;
  makeFolder(dirname(path));
  inParent(path, (name) => {
    if (lstat(name)) throw new Error(`${path} is not a folder`);
    Deno.mkdirSync(name);
  });
}

/** Where letter case does not count, a folder that differs only in that is renamed. */
export function restoreFolder(path: string): void {
  if (!lstat(path)?.isDirectory) return makeFolder(path);
  inParent(path, (name) => {
    const names = list(".").map((entry) => entry.name);
    const fold = (text: string) => text.normalize().toLowerCase();
    const twin = names.includes(name)
      ? undefined
      : names.find((other) => fold(other) === fold(name));
    if (!twin) return;
    // In two steps, as renaming a folder to itself may do nothing.
    const between = `.asylum-moving-${randomId()}`;
    Deno.renameSync(twin, between);
    Deno.renameSync(between, name);
  });
}

/** Throws unless a file can be made in the folder. */
export function probe(folder: string): void {
  const path = `${folder}/${UNDO_TEMP_NAME}`;
  createTemporary(
    path,
    () => Deno.openSync(UNDO_TEMP_NAME, { write: true, createNew: true }).close(),
  );
  removeFile(path);
}

/** By way of `root`, which is the one folder that the sandbox cannot swap for a link. */
export function move(root: string, from: string, to: string): void {
  const [source, target] = [lstat(from), lstat(to)];
  // A change of letter case above it has moved it already.
  if (target && target.ino === source?.ino) return;
  makeFolder(dirname(to));
  removeEmptyFolder(to);
  const between = `${root}/.asylum-moving-${randomId()}`;
  const put = (path: string) =>
    inParent(path, (name) => {
      if (lstat(name)) throw new Error(`something else is in its place, so it stays at ${from}`);
      Deno.renameSync(between, name);
    });
  inParent(from, (name) => Deno.renameSync(name, between));
  try {
    put(to);
  } catch (error) {
    put(from);
    throw error;
  }
}

export function setFolderMode(path: string, mode: number): void {
  inFolder(path, () => Deno.chmodSync(".", mode));
}

export function removeFile(path: string): void {
  if (!lstat(path)) return;
  inParent(path, (name) => {
    if (Deno.lstatSync(name).isDirectory) throw new Error(`${path} is a folder by now`);
    Deno.removeSync(name);
  });
}

/** Removes a folder if it holds nothing, or with `deep`, nothing but folders. */
export function removeEmptyFolder(path: string, { deep = false } = {}): void {
  if (!lstat(path)?.isDirectory) return;
  for (const { name, isDirectory } of [...Deno.readDirSync(path)]) {
    if (name === UNDO_TEMP_NAME) removeFile(`${path}/${name}`);
    // An empty node_modules is a mount point, which snapshots do not list.
    else if (isDirectory && (deep || DEPENDENCY_FOLDER.test(name))) {
      removeEmptyFolder(`${path}/${name}`, { deep });
    }
  }
  if ([...Deno.readDirSync(path)].length === 0) inParent(path, (name) => Deno.removeSync(name));
}

export function writeLink(path: string, target: string, mayReplace: boolean): void {
  createTemporary(path, () => Deno.symlinkSync(target, UNDO_TEMP_NAME));
  putInPlace(path, mayReplace);
}

/** The file appears whole or not at all, and a hard link to the old one keeps its content. */
export async function writeFile(
  path: string,
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  mode: number,
  mayReplace: boolean,
  modified?: Date,
): Promise<void> {
  using file = createTemporary(path, () => {
    // A later chmod would follow a link, so the mode must be right from the start.
    const umask = Deno.umask(0);
    try {
      return Deno.openSync(UNDO_TEMP_NAME, { write: true, createNew: true, mode });
    } finally {
      Deno.umask(umask);
    }
  });
  try {
    for await (let piece of pieces) {
      while (piece.length > 0) piece = piece.subarray(file.writeSync(piece));
    }
    if (modified) file.utimeSync(modified, modified);
    putInPlace(path, mayReplace);
  } catch (error) {
    attempt(() => removeFile(`${dirname(path)}/${UNDO_TEMP_NAME}`));
    throw error;
  }
}

function createTemporary<T>(path: string, create: () => T): T {
  makeFolder(dirname(path));
  return inParent(path, () => {
    if (lstat(UNDO_TEMP_NAME)) Deno.removeSync(UNDO_TEMP_NAME);
    return create();
  });
}

function putInPlace(path: string, mayReplace: boolean): void {
  removeEmptyFolder(path, { deep: true });
  inParent(path, (name) => {
    const existing = lstat(name);
    if (!existing || (mayReplace && !existing.isDirectory)) {
      return Deno.renameSync(UNDO_TEMP_NAME, name);
    }
    Deno.removeSync(UNDO_TEMP_NAME);
    throw new Error("something that no checkpoint holds is in its place");
  });
}
