// The list of a project's checkpoints, oldest first.

import * as v from "valibot";
import { UsageError } from "../host/errors.ts";
import { list, lstat, readText } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";
import { checkpointsPath } from "./activity.ts";
import type { Store } from "./store.ts";

export const RETENTION = { newest: 30, sessions: 20, days: 30 };

const CheckpointSchema = v.object({
  id: v.number(),
  tree: v.string(),
  takenAt: v.string(),
  /** As the log shows it: `before claude`, `after the sandbox`. */
  occasion: v.string(),
  /** Taken while no sandbox could have left hooks or git config that the guard had not seen. */
  isVetted: v.boolean(),
  /** What a sandbox changed between this checkpoint and the next. */
  changed: v.optional(v.object({ files: v.number(), refs: v.number() })),
});

export type Checkpoint = v.InferOutput<typeof CheckpointSchema>;

const LogSchema = v.object({ checkpoints: v.array(CheckpointSchema) });

export function logFile(project: Project): StateFile<typeof LogSchema> {
  return new StateFile(checkpointsPath(project, "log.json"), 1, LogSchema);
}

export function readLog(project: Project): Checkpoint[] {
  return logFile(project).read()?.checkpoints ?? fromRefs(project);
}

/** Rebuilds a missing or damaged log from the store's refs. Only the descriptions are lost. */
function fromRefs(project: Project): Checkpoint[] {
  const folder = checkpointsPath(project, "store.git/refs/checkpoints");
  return list(folder).flatMap(({ name }) => {
    const tree = readText(join(folder, name))?.match(/^[0-9a-f]{40}$/m)?.[0];
    const takenAt = lstat(join(folder, name))?.mtime?.toISOString();
    if (!/^\d+$/.test(name) || !tree || !takenAt) return [];
    return { id: Number(name), tree, takenAt, occasion: "unknown", isVetted: false };
  }).sort((a, b) => a.id - b.id);
}

/** Saves a log whose last entry may be new, and drops what has expired. */
export function writeLog(store: Store, log: Checkpoint[], spared?: number): void {
  const kept = retained(log, Date.now(), spared);
  const newest = log.at(-1);
  if (newest) store.setRef(`checkpoints/${newest.id}`, newest.tree);
  logFile(store.project).write({ checkpoints: kept });
  for (const old of log) if (!kept.includes(old)) store.setRef(`checkpoints/${old.id}`);
}

/** The checkpoints to keep. Launches that change nothing never expire those around a change. */
export function retained(log: Checkpoint[], now: number, spared?: number): Checkpoint[] {
  const isFresh = ({ takenAt }: Checkpoint) =>
    now - Date.parse(takenAt) < RETENTION.days * 86_400_000;
  const sessions = log.filter(({ changed }) => changed).slice(-RETENTION.sessions);
  const starts = new Set([
    ...log.slice(-RETENTION.newest).filter(isFresh),
    ...sessions.filter(isFresh),
    ...sessions.slice(-1),
    ...log.slice(-1),
    ...log.filter(({ id }) => id === spared),
  ]);
  const kept = new Set([...starts].flatMap((checkpoint) => [
    checkpoint,
    checkpoint.changed && successor(log, checkpoint),
    vettedFor(log, checkpoint),
  ]));
  return log.filter((checkpoint) => kept.has(checkpoint));
}

export function successor(log: Checkpoint[], { id }: Checkpoint): Checkpoint | undefined {
  return log.find((other) => other.id === id + 1);
}

/** The checkpoint whose hooks and git config stand in for this one's. */
export function vettedFor(log: Checkpoint[], { id }: Checkpoint): Checkpoint | undefined {
  return log.findLast((other) => other.id <= id && other.isVetted);
}

/** With no ID: the one taken before the latest changes made in a sandbox, or else the newest. */
export function findCheckpoint(log: Checkpoint[], id?: string): Checkpoint {
  const found = id === undefined
    ? log.findLast(({ changed }) => changed) ?? log.at(-1)
    : log.find((checkpoint) => String(checkpoint.id) === id);
  if (found) return found;
  throw new UsageError(
    `There is no checkpoint ${id}.`,
    /^\d+$/.test(id ?? "") ? "`asylum log` lists them." : "Paths go after --, as in `-- src`.",
  );
}

export function requireCheckpoints(project: Project): void {
  if (readLog(project).length > 0) return;
  throw new UsageError(
    "This project has no checkpoints yet.",
    "One is taken when a sandbox starts, unless `features.checkpoints` is off.",
  );
}
