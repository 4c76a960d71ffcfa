// Changes files in folders that a sandbox can write, through no link.

import { attempt } from "../host/attempt.ts";
import { lstat } from "../host/files.ts";
import { inFolder } from "../host/in-folder.ts";
import { basename, dirname } from "../host/paths.ts";
import { RESTORING } from "./layout.ts";

/** Runs `action` on the bare name. A read-only folder is opened up for just that long. */
function beside<T>(path: string, action: (name: string) => T): T {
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

export function makeFolder(path: string): void {
  if (lstat(path)?.isDirectory) return;
  makeFolder(dirname(path));
  beside(path, (name) => {
    if (lstat(name)) throw new Error(`${path} is not a folder`);
    Deno.mkdirSync(name);
  });
}

export function setFolderMode(path: string, mode: number): void {
  inFolder(path, () => Deno.chmodSync(".", mode));
}

export function removeFile(path: string): void {
  if (!lstat(path)) return;
  beside(path, (name) => {
    if (Deno.lstatSync(name).isDirectory) throw new Error(`${path} is a folder by now`);
    Deno.removeSync(name);
  });
}

/** Removes a folder if it holds nothing, or with `deep`, nothing but folders. */
export function removeEmptyFolder(path: string, { deep = false } = {}): void {
  if (!lstat(path)?.isDirectory) return;
  for (const { name, isDirectory } of [...Deno.readDirSync(path)]) {
    if (name === RESTORING) removeFile(`${path}/${name}`);
    else if (deep && isDirectory) removeEmptyFolder(`${path}/${name}`, { deep });
  }
  if ([...Deno.readDirSync(path)].length === 0) beside(path, (name) => Deno.removeSync(name));
}

export function writeLink(path: string, target: string, mayReplace: boolean): void {
  prepare(path, () => Deno.symlinkSync(target, RESTORING));
  putInPlace(path, mayReplace);
}

/** The file appears whole or not at all, and a hard link to the old one keeps its content. */
export async function writeFile(
  path: string,
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  mode: number,
  mayReplace: boolean,
): Promise<void> {
  using file = prepare(path, () => {
    // A later chmod would follow a link, so the mode must be right from the start.
    const umask = Deno.umask(0);
    try {
      return Deno.openSync(RESTORING, { write: true, createNew: true, mode });
    } finally {
      Deno.umask(umask);
    }
  });
  try {
    for await (let piece of pieces) {
      while (piece.length > 0) piece = piece.subarray(file.writeSync(piece));
    }
    putInPlace(path, mayReplace);
  } catch (error) {
    attempt(() => removeFile(`${dirname(path)}/${RESTORING}`));
    throw error;
  }
}

function prepare<T>(path: string, create: () => T): T {
  makeFolder(dirname(path));
  return beside(path, () => {
    if (lstat(RESTORING)) Deno.removeSync(RESTORING);
    return create();
  });
}

function putInPlace(path: string, mayReplace: boolean): void {
  removeEmptyFolder(path, { deep: true });
  beside(path, (name) => {
    const present = lstat(name);
    if (!present || (mayReplace && !present.isDirectory)) return Deno.renameSync(RESTORING, name);
    Deno.removeSync(RESTORING);
    throw new Error("something that no checkpoint holds is in its place");
  });
}
