// Turns the project as it is into a tree in the store, reading only the files that changed.

import { attempt } from "../host/attempt.ts";
import { lstat, realPath, remove } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { below, dirname, isWithin } from "../host/paths.ts";
import { sleep } from "../host/process.ts";
import { formatBytes, plural } from "../host/text.ts";
import { gitLayout, siblingWorktrees } from "../project/git-layout.ts";
import { type Project, refusal } from "../project/identity.ts";
import { isMarked } from "./activity.ts";
import type { Found } from "./file-list.ts";
import { gitKey, isGitKey, isObjectKey, NOTES, sourceOf } from "./layout.ts";
import { statCacheFile } from "./stat-cache.ts";
import { renderNotes, type Worktrees } from "./notes.ts";
import { LIMITS, overBudget, type Reason } from "./policy.ts";
import type { Store } from "./store.ts";
import { findTracked } from "./tracked.ts";
import { contentOf, TreeWriter } from "./tree-writer.ts";
import { Walk } from "./walk.ts";

const NOTICEABLE = { files: 20_000, bytes: 200 * 1024 * 1024 };

export interface Snapshot {
  tree: string;
  leftOut: Map<string, Reason>;
}

/** `alsoHold` names files to hold even if they are ignored by now. */
export async function takeSnapshot(store: Store, alsoHold: string[] = []): Promise<Snapshot> {
  try {
    return await update(store, alsoHold);
  } catch (error) {
    // A half-written pack may be what fills the disk, and a lost one is made good by reading all.
    store.removeDebris();
    remove(statCacheFile(store.project).path);
    throw error;
  }
}

async function update(store: Store, alsoHold: string[]): Promise<Snapshot> {
  const { host, project } = store;
  const last = statCacheFile(project).read();
  const { outside, worktrees } = findWorktrees(host, project);
  // Once the sandbox has deleted the `.git` pointer, only the last scan knows where it led.
  const outsideGitFolder = outside ?? last?.outsideGitFolder;
  const walk = new Walk(project.root, outsideGitFolder, last);
  await runWalk(walk);
  const tracked = await findTracked(host, project.root, walk, last);
  for (const key of new Set([...tracked.keys, ...alsoHold])) walk.hold(key);
  leaveOutExcess(walk);

  const { changed, removed } = walk.files.changes();
  const isSame = changed.length + removed.length === 0 &&
    last?.notes === renderNotes(walk, worktrees);
  if (isSame) return { tree: last.tree, leftOut: walk.leftOut };

  announce(host, changed);
  const objects = changed.filter(({ key }) => isObjectKey(key));
  const isContested = isMarked(project, "open") || project.branch !== undefined;
  const copy = async (writer: TreeWriter, files: Found[]) => {
    const unreadable: string[] = [];
    for (const file of files) {
      const source = sourceOf(project.root, file.key);
      if (await copyFile(writer, file, source, isContested)) continue;
      await writer.remove(file.key);
      unreadable.push(file.key);
    }
    walk.leaveOut(unreadable, "unreadable");
  };
  let notes = "";
  let tree = await TreeWriter.write(store, { base: last?.tree }, async (writer) => {
    for (const key of removed) await writer.remove(key);
    await copy(writer, changed.filter(({ key }) => !isObjectKey(key)));
    if (objects.length === 0) await finish(writer);
  });
  if (objects.length > 0) {
    tree = await TreeWriter.write(store, { base: tree, compress: false }, async (writer) => {
      await copy(writer, objects);
      await finish(writer);
    });
  }
  statCacheFile(project).write({
    tree,
    notes,
    files: walk.files.toListings(),
    plainFolders: [...walk.plainFolders],
    tracked: tracked.listings,
    outsideGitFolder,
  });
  return { tree, leftOut: walk.leftOut };

  function finish(writer: TreeWriter): Promise<void> {
    notes = renderNotes(walk, worktrees);
    return writer.put(NOTES, "100644", contentOf(notes));
  }
}

async function runWalk(walk: Walk): Promise<void> {
  for (let due = performance.now() + 25; walk.step();) {
    if (performance.now() < due) continue;
    // The container is starting meanwhile, and its client needs the event loop.
    await sleep(0);
    due = performance.now() + 25;
  }
}

function leaveOutExcess(walk: Walk): void {
  const files = walk.files.bytes > Math.min(LIMITS.allFiles, LIMITS.allGitData)
    ? walk.files.all()
    : [];
  const excess = [
    ...overBudget(files.filter(({ key }) => !isGitKey(key)), LIMITS.allFiles),
    ...overBudget(files.filter(({ key }) => isGitKey(key)), LIMITS.allGitData),
  ];
  walk.leaveOut(excess.map(({ key }) => key), "total");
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

function announce(host: Host, files: Found[]): void {
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  if (files.length < NOTICEABLE.files && bytes < NOTICEABLE.bytes) return;
  host.terminal.note(
    `Copying ${plural(files.length, "file")} (${formatBytes(bytes)}) for a checkpoint. ` +
      "Later ones copy only what changed.",
  );
}

/** False if it cannot be read. `isContested`: a sandbox may be swapping in links as we go. */
async function copyFile(
  writer: TreeWriter,
  { key, isLink, mode }: Found,
  source: string,
  isContested: boolean,
): Promise<boolean> {
  // Asked after the file is opened, so a link that was there for a moment is found out.
  const isInPlace = (inode?: number | null) =>
    !isContested ||
    attempt(() =>
      realPath(dirname(source)) === dirname(source) && (!inode || lstat(source)?.ino === inode)
    );
  if (isLink) {
    const target = attempt(() => Deno.readLinkSync(source));
    if (!target || target.includes("\ufffd") || !isInPlace()) return false;
    await writer.put(key, "120000", contentOf(target));
    return true;
  }
  using opened = attempt(() => Deno.openSync(source));
  const info = opened?.statSync();
  if (!opened || !info?.isFile || !isInPlace(info.ino)) return false;
  const content = { size: info.size, readSync: (buffer: Uint8Array) => opened.readSync(buffer) };
  await writer.put(key, mode & 0o100 ? "100755" : "100644", content);
  return true;
}
