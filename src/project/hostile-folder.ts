// Changes a folder that a sandbox can write, following none of its links.

import { attempt } from "../host/errors.ts";
import { list, realPath } from "../host/files.ts";
import { inFolder } from "../host/in-folder.ts";
import { basename, dirname, join } from "../host/paths.ts";

/** The regular files below a real folder, relative to it. */
export function filesBelow(folder: string): string[] {
  return entriesOf(folder).flatMap(({ name, isDirectory, isFile }) => {
    if (isDirectory) return filesBelow(`${folder}/${name}`).map((path) => `${name}/${path}`);
    return isFile ? name : [];
  });
}

/** None if the folder is a link, or lies behind one. */
export function entriesOf(folder: string): Deno.DirEntry[] {
  return attempt(() => realPath(folder)) === folder ? list(folder) : [];
}

/** Runs `action` on the bare name of `path`, having made the folders from `top` down to it. */
export function atPath<T>(top: string, path: string, action: (name: string) => T): T {
  let folder = top;
  for (const name of dirname(path).split("/").filter((name) => name !== ".")) {
    inFolder(folder, () => attempt(() => Deno.mkdirSync(name), Deno.errors.AlreadyExists));
    folder = join(folder, name);
  }
  return inFolder(folder, () => action(basename(path)));
}
