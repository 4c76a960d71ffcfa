// Synchronous throughout: these files are small, and a trip to the thread pool costs more.

import { attempt, UsageError } from "./errors.ts";
import { randomId } from "./hash.ts";
import { ancestry, basename, dirname, isWithin, join } from "./paths.ts";
import { bytesOf, formatBytes } from "./text.ts";

const DEFAULT_READ_LIMIT = 1024 * 1024;

/** The result of `action`, or undefined if the path it needs is not there. */
export function ifExists<T>(action: () => T): T | undefined {
  return attempt(action, Deno.errors.NotFound, Deno.errors.NotADirectory);
}

export function lstat(path: string): Deno.FileInfo | undefined {
  return ifExists(() => Deno.lstatSync(path));
}

export function stat(path: string): Deno.FileInfo | undefined {
  return ifExists(() => Deno.statSync(path));
}

export function realPath(path: string): string | undefined {
  return ifExists(() => Deno.realPathSync(path));
}

/** Resolves the links in as much of `path` as exists. */
export function realPathSoFar(path: string): string {
  return realPath(path) ?? join(realPathSoFar(dirname(path)), basename(path));
}

/** A folder's entries by name; none if it is missing. */
export function list(folder: string): Deno.DirEntry[] {
  const entries = ifExists(() => [...Deno.readDirSync(folder)]) ?? [];
  return entries.sort((a, b) => a.name < b.name ? -1 : 1);
}

export function makePrivateFolder(path: string): void {
  Deno.mkdirSync(path, { recursive: true, mode: 0o700 });
}

export function remove(path: string): void {
  ifExists(() => Deno.removeSync(path, { recursive: true }));
}

/** Leaves a path that has content, or that leads through a link. */
export function removeIfEmpty(path: string): void {
  const entry = lstat(path);
  if (!entry || realPath(path) !== path) return;
  if (entry.isDirectory ? list(path).length === 0 : entry.size === 0) Deno.removeSync(path);
}

export interface ReadOptions {
  /** For a folder that the sandbox can write: no link is followed out of it. A real path. */
  within?: string;
  limit?: number;
}

/** Another process may replace a file between the look at it and its opening. */
const OPEN_ATTEMPTS = 10;

/** Undefined if it is missing. */
export function openRegularFile(path: string, within?: string): Deno.FsFile | undefined {
  for (let tries = 0; tries < OPEN_ATTEMPTS; tries++) {
    const real = realPath(path);
    if (real === undefined) return undefined;
    if (within !== undefined && !isWithin(within, real)) {
      throw new UsageError(
        `${path} is a link to ${real}, outside ${within}.`,
        "Replace the link with a file, or remove it.",
      );
    }
    const expected = Deno.lstatSync(real);
    if (!expected.isFile) {
      throw new UsageError(
        `${path} is not a regular file.`,
        "Replace it with a file, or remove it.",
      );
    }
    const file = Deno.openSync(real);
    const { ino, dev } = file.statSync();
    // Deno has no O_NOFOLLOW, so look again for a link that was swapped in meanwhile.
    if (ino === expected.ino && dev === expected.dev && realPath(real) === real) return file;
    file.close();
  }
  throw new UsageError(`${path} was replaced while it was being read.`, "Try again.");
}

/** A regular file's bytes, or undefined if it is missing. Refuses what could hang or flood us. */
export function readBytes(
  path: string,
  { within, limit = DEFAULT_READ_LIMIT }: ReadOptions = {},
): Uint8Array<ArrayBuffer> | undefined {
  using file = openRegularFile(path, within);
  if (!file) return undefined;
  const opened = file.statSync();
  if (opened.size > limit) {
    throw new UsageError(
      `${path} is larger than the limit of ${formatBytes(limit)}.`,
      "Make it smaller, or remove it.",
    );
  }
  const bytes = new Uint8Array(opened.size);
  let filled = 0;
  while (filled < bytes.length) {
    const count = file.readSync(bytes.subarray(filled));
    if (count === null) break;
    filled += count;
  }
  return bytes.subarray(0, filled);
}

export function readText(path: string, options?: ReadOptions): string | undefined {
  const bytes = readBytes(path, options);
  return bytes && new TextDecoder().decode(bytes);
}

/** Readers see the old file or the new one, never half. A link at `path` is replaced, not followed. */
export function writeAtomically(path: string, content: string | Uint8Array, mode = 0o600): void {
  const temporary = join(dirname(path), `.${basename(path)}.${randomId()}.tmp`);
  try {
    Deno.writeFileSync(temporary, bytesOf(content), { createNew: true, mode });
    Deno.renameSync(temporary, path);
  } catch (error) {
    remove(temporary);
    throw error;
  }
}

/** Writes files for a container: every user can read them and run the scripts, whatever the umask. */
export function writeReadable(folder: string, files: Record<string, string>): void {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    Deno.mkdirSync(dirname(path), { recursive: true });
    for (const above of ancestry(dirname(path))) {
      if (isWithin(folder, above)) Deno.chmodSync(above, 0o755);
    }
    Deno.writeTextFileSync(path, content);
    Deno.chmodSync(path, content.startsWith("#!") ? 0o755 : 0o644);
  }
}
