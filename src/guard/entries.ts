// Reads one watched file. It may be a link, a pipe or a terabyte, and may change as we look.

import { attempt } from "../host/errors.ts";
import { lstat, readBytes, realPath, realPathSoFar } from "../host/files.ts";
import { sha256 } from "../host/hash.ts";
import { dirname, join } from "../host/paths.ts";
import { type Entry, SIZE_LIMIT } from "./baseline.ts";
import type { Role } from "./inventory.ts";
import { stampOf } from "./scan.ts";

/** `leads` of a pointer that we cannot follow, though git might. */
const UNKNOWN = "?";

export interface Reading {
  entry: Entry;
  /** A file's content, if it had to be read. */
  bytes?: Uint8Array<ArrayBuffer>;
}

/** Undefined if no file is there. `known` spares reading one whose stamp is unchanged. */
export async function readEntry(
  path: string,
  role: Role,
  known?: Entry | null,
): Promise<Reading | undefined> {
  const info = attempt(() => lstat(path));
  if (!info || info.isDirectory) return undefined;
  // An unchanged pointer leads somewhere new once a folder on its way becomes a link.
  const stamp = isPointer(role) ? undefined : stampOf(info);
  if (stamp && stamp === known?.stamp) return { entry: known };
  const mode = (info.mode ?? 0) & 0o777;

  const link = info.isSymlink ? attempt(() => Deno.readLinkSync(path)) : undefined;
  if (link !== undefined) return await readingOf(path, role, { link, mode }, stamp);
  // realPath, because the folder's name on disk may differ in case from `path`.
  const bytes = info.isFile &&
    attempt(() => readBytes(path, { within: realPath(dirname(path)), limit: SIZE_LIMIT }));
  if (!bytes) {
    const content = `${info.ino} ${info.size} ${info.ctime?.getTime()}`;
    return { entry: { type: "other", content, mode, stamp } };
  }
  return await readingOf(path, role, { bytes, mode }, stamp);
}

export type Content = ({ link: string } | { bytes: Uint8Array<ArrayBuffer> }) & { mode: number };

const isPointer = (role: Role) => role === "pointer" || role === "commondir";

/** What `readEntry` gives once `content` is at `path`. */
export async function readingOf(
  path: string,
  role: Role,
  content: Content,
  stamp?: string,
): Promise<Reading> {
  const { mode } = content;
  if ("link" in content) {
    const leads = role === "pointer" ? destination(path, content.link) : undefined;
    return { entry: { type: "link", content: content.link, mode, stamp, leads } };
  }
  const { bytes } = content;
  const leads = isPointer(role)
    ? pointedAt(path, role, new TextDecoder().decode(bytes))
    : undefined;
  return { entry: { type: "file", content: await sha256(bytes), mode, stamp, leads }, bytes };
}

function pointedAt(path: string, role: Role, text: string): string | undefined {
  const prefix = role === "pointer" ? "gitdir: " : "";
  if (!text.startsWith(prefix)) return undefined;
  return destination(path, text.slice(prefix.length).replace(/[\r\n]+$/, ""));
}

/** Where `target`, as written in the file at `path`, really is. */
export function destination(path: string, target: string): string {
  // Not normalised first: after a link, `..` is not what it looks like.
  const whole = target.startsWith("/") ? target : `${dirname(path)}/${target}`;
  const real = attempt(() => realPath(whole) ?? realPathSoFar(join(whole)));
  return real === undefined || `${target}${real}`.includes("\ufffd") ? UNKNOWN : real;
}
