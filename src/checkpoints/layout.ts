// A snapshot is one git tree. Git allows no `.git` in a tree, so git's own data has another place:
//
//   files/PATH          the project's files
//   git/@PLACE/PATH     each git folder or `.git` pointer, PLACE being its percent-encoded path
//   notes.json          what a tree cannot say: folders, exact modes, what was left out
//
// A path in that tree is called a key.

export const FILES = "files";
export const NOTES = "notes.json";

/** What a half-written file is called during an undo. */
export const UNDO_TEMP_NAME = ".asylum-undo.tmp";

/** `place` is relative to the project, or absolute for a git folder outside it. */
export function gitKey(place: string): string {
  return `git/@${encodeURIComponent(place)}`;
}

export function fileKey(path: string): string {
  return path === "" ? FILES : `${FILES}/${path}`;
}

export function isGitKey(key: string): boolean {
  return key.startsWith("git/");
}

/** The key of the git folder that holds `key`, and the path inside that folder. */
export function splitGitKey(key: string): [folder: string, path: string] {
  const [, place = "", ...rest] = key.split("/");
  return [`git/${place}`, rest.join("/")];
}

/** The path of `key` relative to the project, or absolute if it is outside. */
export function pathOf(key: string): string {
  if (!isGitKey(key)) return key.slice(FILES.length + 1);
  const [folder, path] = splitGitKey(key);
  return decodeURIComponent(folder.slice("git/@".length)) + (path && `/${path}`);
}

/** The absolute path of `key` on the host. */
export function sourceOf(root: string, key: string): string {
  const path = pathOf(key);
  return path.startsWith("/") ? path : root + (path && `/${path}`);
}

/** `key` and each key above it, nearest first. */
export function* lineage(key: string): Generator<string> {
  for (let end = key.length; end > 0; end = key.lastIndexOf("/", end - 1)) yield key.slice(0, end);
}

/** Git's objects, a submodule's and those of LFS: named after their content, and compressed. */
export function isObjectKey(key: string): boolean {
  return /^git\/@[^/]+\/(modules\/.+\/)?(lfs\/)?objects\/([0-9a-f]{2}|pack)(\/|$)/.test(key);
}

/** The main file of the SQLite database that `key` would be a side file of, or else `key`. */
export function databaseOf(key: string): string {
  return key.replace(/(?<=[^/])-(wal|journal)$/, "");
}

/** The files that make up a database. Not `-shm`, which SQLite makes anew from these. */
export function databaseFiles(main: string): string[] {
  return [main, `${main}-wal`, `${main}-journal`];
}
