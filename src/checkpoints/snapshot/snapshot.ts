// Turns the project as it is into a tree in the store, reading only the files that changed.

import { attempt } from "../../host/errors.ts";
import { lstat, remove } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { below, isWithin } from "../../host/paths.ts";
import { formatBytes, plural } from "../../host/text.ts";
import { gitLayout, siblingWorktrees } from "../../project/git-layout.ts";
import { type Project, refusal } from "../../project/identity.ts";
import {
  databaseFiles,
  databaseOf,
  gitKey,
  isGitKey,
  isObjectKey,
  NOTES,
  sourceOf,
} from "../layout.ts";
import { fingerprintOf } from "../left-out.ts";
import { renderNotes, type Worktrees } from "../notes.ts";
import { isIgnored, LIMITS, overBudget, type Reason } from "../policy.ts";
import type { Store } from "../store.ts";
import { contentOf, type Destination, TreeWriter } from "../tree-writer.ts";
import { Copier } from "./copier.ts";
import { Overrides, readRules } from "./rules.ts";
import { type ListedFile, statCacheFile } from "./stat-cache.ts";
import { findTracked } from "./tracked.ts";
import { Walk } from "./walk.ts";

const ANNOUNCE_ABOVE = { files: 20_000, bytes: 200 * 1024 * 1024 };

export interface Snapshot {
  tree: string;
  leftOut: Map<string, Reason>;
}

/** `alsoInclude` names files to store even if they are ignored by now. */
export async function takeSnapshot(store: Store, alsoInclude: string[] = []): Promise<Snapshot> {
  try {
    return await update(store, alsoInclude);
  } catch (error) {
    // A half-written pack may be what fills the disk. Dropping the stat cache makes the next
    // snapshot read every file again, which replaces any object that was lost.
    store.removeTemporaryFiles();
    remove(statCacheFile(store.project).path);
    throw error;
  }
}

async function update(store: Store, alsoInclude: string[]): Promise<Snapshot> {
  const { host, project, project: { root } } = store;
  const last = statCacheFile(project).read();
  const { outside, worktrees } = findWorktrees(host, project);
  // Once the sandbox has deleted the `.git` pointer, only the stat cache knows where it led.
  const outsideGitFolder = outside ?? last?.outsideGitFolder;
  const overrides = new Overrides(readRules(project));
  const walk = new Walk(root, overrides, outsideGitFolder, last);
  walk.run();
  const tracked = await findTracked(host, root, walk, last);
  for (const key of new Set([...tracked.keys, ...alsoInclude])) walk.include(key);
  leaveOutExcess(root, walk, overrides);
  leaveOutHalfDatabases(root, walk);

  const render = () =>
    renderNotes(walk, worktrees, (key, reason) => fingerprintOf(root, key, reason));
  const { changed, removed } = walk.files.changes();
  if (changed.length + removed.length === 0 && last?.notes === render()) {
    return { tree: last.tree, leftOut: walk.leftOut };
  }

  announceLargeCopy(host, changed);
  const copier = new Copier(store, walk);
  const { databases, others } = copier.sort(changed, removed);
  const groups = Map.groupBy([...others, ...databases], destinationOf);
  // Each pass makes one pack. The last one is of ordinary files, and has the notes.
  let [tree, notes] = [last?.tree, ""];
  for (const destination of ["objects", "large", "files"] as const) {
    const files = groups.get(destination) ?? [];
    if (files.length === 0 && destination !== "files") continue;
    tree = await TreeWriter.write(store, { base: tree, destination }, async (writer) => {
      for (const key of removed.splice(0)) await writer.remove(key);
      for (const file of files) {
        await (databases.has(file) ? copier.database(writer, file) : copier.file(writer, file));
      }
      await copier.leaveOutFailed(writer);
      if (destination === "files") await writer.put(NOTES, "100644", contentOf(notes = render()));
    });
  }
  statCacheFile(project).write({
    tree: tree!,
    notes,
    files: walk.files.toListings(),
    plainFolders: [...walk.plainFolders],
    tracked: tracked.listings,
    outsideGitFolder,
  });
  return { tree: tree!, leftOut: walk.leftOut };
}

function destinationOf({ key, size }: ListedFile): Destination {
  return isObjectKey(key) ? "objects" : size > LIMITS.small ? "large" : "files";
}

function leaveOutExcess(root: string, walk: Walk, { keeps }: Overrides): void {
  if (walk.files.bytes <= Math.min(LIMITS.allFiles, LIMITS.allGitData)) return;
  const all = walk.files.all();
  const files = all.filter(({ key }) => !isGitKey(key) && !keeps(key));
  const ignores = isIgnored(root);
  const { ignored = [], others = [] } = Object.groupBy(
    files,
    ({ key }) => ignores(key) ? "ignored" : "others",
  );
  // Ignored files get the room that the others leave.
  const room = Math.max(0, others.reduce((left, { size }) => left - size, LIMITS.allFiles));
  const excess = [
    ...overBudget(others, LIMITS.allFiles),
    ...overBudget(ignored, room),
    ...overBudget(all.filter(({ key }) => isGitKey(key)), LIMITS.allGitData),
  ];
  walk.leaveOut(excess.map(({ key }) => key), "total");
}

/** A database's side file would ruin any other version of it, and without them it is not whole. */
function leaveOutHalfDatabases(root: string, walk: Walk): void {
  for (const [key, reason] of [...walk.leftOut]) {
    if (!["large", "total", "skipped"].includes(reason)) continue;
    const rest = databaseFiles(databaseOf(key)).filter((other) =>
      !walk.leftOut.has(other) && attempt(() => lstat(sourceOf(root, other)))?.isFile
    );
    if (rest.length > 0) walk.leaveOut(rest, reason);
  }
}

/** In a linked worktree or a submodule, the sandbox can also write a git folder elsewhere. */
function findWorktrees(host: Host, project: Project): { outside?: string; worktrees: Worktrees } {
  const { root } = project;
  const layout = project.branch ? undefined : attempt(() => gitLayout(root));
  const none = { worktrees: { others: [] } };
  if (layout?.kind !== "repository" || refusal(host, layout.commonDir)) return none;
  const { gitDir, commonDir } = layout;
  const outside = isWithin(root, commonDir) ? undefined : commonDir;
  const keyOf = (folder: string) => gitKey(outside ?? ".git") + folder.slice(commonDir.length);
  if (!outside && below(root, commonDir) !== ".git") return none;
  const siblings = attempt(() => siblingWorktrees(root, commonDir)) ?? [];
  const others = [...siblings, ...gitDir === commonDir ? [] : [commonDir]];
  return { outside, worktrees: { own: keyOf(gitDir), others: others.map(keyOf) } };
}

function announceLargeCopy(host: Host, files: ListedFile[]): void {
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  if (files.length < ANNOUNCE_ABOVE.files && bytes < ANNOUNCE_ABOVE.bytes) return;
  host.terminal.note(
    `Copying ${plural(files.length, "file")} (${formatBytes(bytes)}) for a checkpoint. ` +
      "Later ones copy only what changed.",
  );
}
