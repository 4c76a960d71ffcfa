// The guard's baseline: the watched files as they were when the sandbox started. It is stored out
// of the sandbox's reach.

import * as v from "valibot";
import { attempt } from "../host/errors.ts";
import { lstat, makePrivateFolder, readBytes, writeAtomically } from "../host/files.ts";
import { dirname, join, rebase } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";
import { FileId } from "../project/moves.ts";

/** No larger file is read. */
export const SIZE_LIMIT = 16 * 1024 * 1024;

const Entry = v.object({
  type: v.picklist(["file", "link", "other"]),
  /** A file's SHA-256, a link's text, or a description of what cannot be read. */
  content: v.string(),
  mode: v.number(),
  /** Where a `.git` or `commondir` pointer really leads. */
  leads: v.optional(v.string()),
  stamp: v.optional(v.string()),
});

/** All paths are absolute. */
const Baseline = v.object({
  /** The guarded roots: the project, then its git folder if that is elsewhere. */
  territory: v.array(v.string()),
  /** Finds the project again if it is moved. */
  rootId: v.optional(FileId),
  /** Each git folder, with an identity that survives a rename. */
  repositories: v.record(v.string(), v.string()),
  /** Folders that held a `.git`. */
  checkouts: v.array(v.string()),
  /** Paths below the roots that the user's own git config includes, and that it runs. */
  referred: v.object({ included: v.array(v.string()), run: v.array(v.string()) }),
  /** Folders that could not be searched, each with its `BlindSpot.state`. */
  blind: v.record(v.string(), v.string()),
  /** The folders that the sandbox which started then cannot write, each with its identity. */
  readOnly: v.optional(
    v.object({ startedAt: v.string(), folders: v.record(v.string(), v.string()) }),
  ),
  /** What is the user's own: it was there when the sandbox started, or is known to be theirs. */
  before: v.record(v.string(), Entry),
  /** Changes since then that were found harmless or were reported already. Null: removed. */
  seen: v.record(v.string(), v.nullable(Entry)),
});

export type Entry = v.InferOutput<typeof Entry>;
export type Baseline = v.InferOutput<typeof Baseline>;

export function guardPath(project: Project, ...names: string[]): string {
  return join(project.stateDir, "guard", ...names);
}

/** The file exists from before a sandbox starts until its last sweep. */
export function baselineFile(project: Project): StateFile<typeof Baseline> {
  return new StateFile(guardPath(project, "watch.json"), 1, Baseline);
}

/** Where the content of a file in `before` is kept, so that it can be put back. */
function copyPath(project: Project, entry: Entry): string {
  return guardPath(project, "before", entry.content);
}

export function keepCopy(project: Project, entry: Entry, bytes: Uint8Array): void {
  makePrivateFolder(dirname(copyPath(project, entry)));
  writeAtomically(copyPath(project, entry), bytes);
}

export function copyOf(project: Project, entry: Entry | undefined): Uint8Array | undefined {
  if (entry?.type !== "file") return undefined;
  return attempt(() => readBytes(copyPath(project, entry), { limit: SIZE_LIMIT }));
}

/** Makes this the user's own version of `path`: sweeps leave it, and return to it. */
export function adopt(
  project: Project,
  baseline: Baseline,
  path: string,
  { entry, bytes }: { entry: Entry; bytes?: Uint8Array },
): void {
  if (bytes) keepCopy(project, entry, bytes);
  baseline.before[path] = entry;
  delete baseline.seen[path];
}

/** The same baseline, for a project that was moved. */
export function movedBaseline(baseline: Baseline, from: string, to: string): Baseline {
  return JSON.parse(JSON.stringify(baseline), (_, value) => {
    if (typeof value === "string") return rebase(value, from, to);
    if (value?.constructor !== Object) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, of]) => [rebase(key, from, to), of]),
    );
  });
}

export function isSame(a: Entry | null | undefined, b: Entry | null | undefined): boolean {
  if (!a || !b) return !a && !b;
  // Making a dormant hook executable is a change. Other mode bits are not.
  return a.type === b.type && a.content === b.content && a.leads === b.leads &&
    !(a.mode & 0o111) === !(b.mode & 0o111);
}

/** Survives a rename. With the birth time, as a new folder often reuses a deleted inode. */
export function identityOf(folder: string): string {
  const info = attempt(() => lstat(folder));
  return `${info?.dev} ${info?.ino} ${info?.birthtime?.getTime()}`;
}
