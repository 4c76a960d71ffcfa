// A project's checkpoints, and who made the changes between them.

import * as v from "valibot";
import { UsageError } from "../host/errors.ts";
import { list, lstat, readText } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";
import { Author, checkpointsPath } from "./activity.ts";

const Checkpoint = v.object({
  id: v.number(),
  tree: v.string(),
  takenAt: v.string(),
  /** As the log shows it: `before claude`, `after the sandbox`. */
  occasion: v.string(),
  /** Taken while no sandbox could have left hooks or git config that the guard had not seen. */
  isVetted: v.boolean(),
  /** What a sandbox changed between this checkpoint and the next. */
  changed: v.optional(v.object({ files: v.number(), refs: v.number() })),
  /** Taken only because the sandbox asked, so it may never push out one of another kind. */
  isForTurn: v.optional(v.boolean()),
  /** The first words of the prompts that began here. */
  prompts: v.optional(v.array(v.string())),
  /** Set by `asylum checkpoint`, and empty if it was given none. */
  note: v.optional(v.string()),
});

/** The time between two checkpoints in which a session changed something. The rest is the user's. */
const Span = v.object({
  ...Author.entries,
  from: v.number(),
  to: v.number(),
  /** The other agents that worked at the same time, and the commands that were open. */
  otherAgents: v.array(v.string()),
  commands: v.array(v.string()),
  /** A command that only added to what git ignores, as a test run does to its log. */
  isIncidental: v.optional(v.boolean()),
  /** From a release that knew no turns. */
  isEarlier: v.optional(v.boolean()),
  /** The checkpoints just after which it was undone, brought back, undone again and so on. */
  toggledAt: v.optional(v.array(v.number())),
});

const StoredLog = v.object({
  checkpoints: v.array(Checkpoint),
  spans: v.optional(v.array(Span)),
  latest: v.optional(v.string()),
});

export type Checkpoint = v.InferOutput<typeof Checkpoint>;
export type Span = v.InferOutput<typeof Span>;

/** Both lists are oldest first. */
export interface Log {
  checkpoints: Checkpoint[];
  spans: Span[];
  /** The session that `diff` and `undo` mean. */
  latest?: string;
}

export function logFile(project: Project): StateFile<typeof StoredLog> {
  return new StateFile(checkpointsPath(project, "log.json"), 1, StoredLog);
}

export function readLog(project: Project): Log {
  const stored = logFile(project).read() ?? { checkpoints: fromRefs(project) };
  if (stored.spans) return { ...stored, spans: stored.spans };
  const spans = stored.checkpoints
    .filter(({ id, changed }, at, all) => changed && all[at + 1]?.id === id + 1).map(earlierSpan);
  return { checkpoints: stored.checkpoints, spans, latest: spans.at(-1)?.session };
}

/** Earlier releases noted only that a sandbox changed something before the next checkpoint. */
function earlierSpan({ id, occasion }: Checkpoint): Span {
  const name = occasion.match(/^before (?!undo$)(.+)/)?.[1];
  return {
    ...{ session: `earlier${id}`, name: name ?? "a session", since: id, from: id, to: id + 1 },
    isAgent: name !== undefined && !["run", "shell", "admin", "code"].includes(name),
    ...{ turn: 0, state: "untracked", otherAgents: [], commands: [], isEarlier: true },
  };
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

/** Whether the span's changes are taken back: now, or in the project as checkpoint `id` holds it. */
export function isUndone({ toggledAt = [] }: Span, id = Infinity): boolean {
  return toggledAt.filter((at) => at < id).length % 2 === 1;
}

/** The checkpoint whose hooks and git config stand in for this one's. */
export function vettedFor({ checkpoints }: Log, id: number): Checkpoint | undefined {
  return checkpoints.findLast((other) => other.id <= id && other.isVetted);
}

export function findCheckpoint({ checkpoints }: Log, id: string | number): Checkpoint {
  const found = checkpoints.find((checkpoint) => `${checkpoint.id}` === `${id}`);
  if (found) return found;
  throw new UsageError(
    `There is no checkpoint ${id}.`,
    /^\d+$/.test(`${id}`) ? "`asylum log` lists them." : "Paths go after --, as in `-- src`.",
  );
}

export function requireCheckpoints(project: Project): void {
  if (readLog(project).checkpoints.length > 0) return;
  throw new UsageError(
    "This project has no checkpoints yet.",
    "One is taken when a sandbox starts, unless `features.checkpoints` is off.",
  );
}
