// What a git tree cannot say about a snapshot.

import * as v from "valibot";
import { Failure } from "../host/errors.ts";
import { parseJson } from "../host/state.ts";
import { isObjectKey, lineage } from "./layout.ts";
import type { Reason } from "./policy.ts";

/** The git folders, as keys, of this checkout and of the repository's other worktrees. */
export interface Worktrees {
  own?: string;
  others: string[];
}

/** Tells a path that is left out from any other, wherever it moves, and shows a change to it. */
export interface Fingerprint {
  id: string;
  size?: number;
  modified?: number;
}

export interface Notes {
  /** Gives the mode of each file that is not in `modes`. */
  umask: number;
  modes: Record<string, number>;
  folders: Record<string, number>;
  leftOut: Record<string, Reason>;
  /** Of what is left out. */
  fingerprints?: Record<string, Fingerprint | undefined>;
  worktrees: Worktrees;
}

interface WalkResult {
  umask: number;
  modes: Map<string, number>;
  folders: Map<string, number>;
  leftOut: Map<string, Reason>;
}

const VERSION = 1;

export function renderNotes(
  { umask, modes, folders, leftOut }: WalkResult,
  worktrees: Worktrees,
  fingerprintOf: (key: string, reason: Reason) => Fingerprint | undefined,
): string {
  const notes: Notes = {
    umask,
    modes: sorted([...modes]),
    folders: sorted([...folders].filter(([key]) => !isObjectKey(key))),
    leftOut: sorted([...leftOut]),
    worktrees,
  };
  if (leftOut.size > 0) {
    notes.fingerprints = sorted([...leftOut].map(([key, why]) => [key, fingerprintOf(key, why)]));
  }
  return JSON.stringify({ version: VERSION, ...notes });
}

/** The same project must give the same tree, in whatever order its folders are listed. */
function sorted<Value>(entries: [string, Value][]): Record<string, Value> {
  return Object.fromEntries(entries.sort(([a], [b]) => a < b ? -1 : 1));
}

export function parseNotes(text: string): Notes {
  const notes = parseJson(text);
  if (v.is(v.object({ version: v.literal(VERSION) }), notes)) return notes as unknown as Notes;
  throw new Failure("A newer asylum wrote this checkpoint.", "Run `asylum self-update`.");
}

export function usualMode(umask: number, isExecutable: boolean): number {
  return (isExecutable ? 0o777 : 0o666) & ~umask;
}

export function modeOf(notes: Notes, key: string, isExecutable: boolean): number {
  return isObjectKey(key) ? 0o444 : notes.modes[key] ?? usualMode(notes.umask, isExecutable);
}

/** Why the snapshot cannot tell whether `key` existed, if it cannot. */
export function whyLeftOut(notes: Notes, key: string): Reason | undefined {
  return lineage(key).map((up) => notes.leftOut[up]).find(Boolean);
}
