// Copies a SQLite database and its side files as they were at one moment, although it may be open.
// SQLite itself is not used: the sandbox wrote the file, and its locks do not cross a virtual machine.

import { attempt } from "../../host/errors.ts";
import { sleep } from "../../host/process.ts";
import { databaseFiles } from "../layout.ts";

const MAGIC = "SQLite format 3\0";
const WAL_HEADER_SIZE = 32;
const TIMEOUT_MS = 2000;
const PIECE_SIZE = 1024 * 1024;

/** Opens a project's file by its key, through no link. Undefined if it cannot. */
type Open = (key: string) => Deno.FsFile | undefined;

export interface Copy {
  key: string;
  path: string;
  /** Of the original. */
  info: Deno.FileInfo;
}

export function isDatabase(open: Open, key: string): boolean {
  return headOf(open, key, MAGIC.length) === MAGIC;
}

/** Copies those of its files that exist to `path` and beside it. Undefined if it never held still. */
export async function copyDatabase(open: Open, key: string, path: string) {
  const keys = databaseFiles(key);
  const deadline = Date.now() + TIMEOUT_MS;
  do {
    const header = headOf(open, `${key}-wal`, WAL_HEADER_SIZE);
    const copies = keys.map((file) => copyOf(open, file, path + file.slice(key.length)));
    // Until the log starts over, under a new header, every page that changes in the database is in
    // the log too, which is copied last. Otherwise a second reading must find all of it unchanged.
    const isWhole = header?.length === WAL_HEADER_SIZE && copies[1] &&
        header === headOf(open, `${key}-wal`, WAL_HEADER_SIZE) ||
      keys.every((file, at) => isUnchanged(open, file, copies[at]));
    if (isWhole) return copies.filter((copy) => copy !== undefined);
    await sleep(1);
  } while (Date.now() < deadline);
  return undefined;
}

function headOf(open: Open, key: string, size: number): string | undefined {
  using file = open(key);
  return file && String.fromCharCode(...readPiece(file, new Uint8Array(size)));
}

function copyOf(open: Open, key: string, path: string): Copy | undefined {
  using file = open(key);
  if (!file) return undefined;
  const info = file.statSync();
  using copy = Deno.openSync(path, { write: true, create: true, truncate: true, mode: 0o600 });
  const buffer = new Uint8Array(Math.min(PIECE_SIZE, info.size));
  for (let left = info.size; left > 0; left -= buffer.length) {
    let piece = readPiece(file, buffer.subarray(0, left));
    while (piece.length > 0) piece = piece.subarray(copy.writeSync(piece));
  }
  return { key, path, info };
}

function isUnchanged(open: Open, key: string, copy?: Copy): boolean {
  using file = open(key);
  if (!file || !copy) return !file && !copy;
  using copied = Deno.openSync(copy.path);
  const size = Math.min(PIECE_SIZE, copy.info.size + 1);
  const [one, other] = [new Uint8Array(size), new Uint8Array(size)];
  while (true) {
    const [a, b] = [readPiece(file, one), readPiece(copied, other)];
    if (a.length !== b.length) return false;
    for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
    if (a.length === 0) return true;
  }
}

function readPiece(file: Deno.FsFile, buffer: Uint8Array): Uint8Array {
  return buffer.subarray(0, attempt(() => file.readSync(buffer)) ?? 0);
}
