// Turns the project as it is into a tree in the store, reading only the files that changed.

import { attempt } from "../host/errors.ts";
import { lstat, realPath, remove } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { below, dirname, isWithin } from "../host/paths.ts";
import { formatBytes, plural } from "../host/text.ts";
import { gitLayout, siblingWorktrees } from "../project/git-layout.ts";
import { type Project, refusal } from "../project/identity.ts";
import { isMarked } from "./activity.ts";
import { gitKey, isGitKey, isObjectKey, NOTES, sourceOf } from "./layout.ts";
import { renderNotes, type Worktrees } from "./notes.ts";
import { LIMITS, overBudget, type Reason } from "./policy.ts";
import { type ListedFile, statCacheFile } from "./stat-cache.ts";
import type { Store } from "./store.ts";
import { findTracked } from "./tracked.ts";
import { contentOf, TreeWriter } from "./tree-writer.ts";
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
  const { host, project } = store;
  const last = statCacheFile(project).read();
  const { outside, worktrees } = findWorktrees(host, project);
  // Once the sandbox has deleted the `.git` pointer, only the stat cache knows where it led.
  const outsideGitFolder = outside ?? last?.outsideGitFolder;
  const walk = new Walk(project.root, outsideGitFolder, last);
  walk.run();
  const tracked = await findTracked(host, project.root, walk, last);
  for (const key of new Set([...tracked.keys, ...alsoInclude])) walk.include(key);
  leaveOutExcess(walk);

  const { changed, removed } = walk.files.changes();
  const isSame = changed.length + removed.length === 0 &&
    last?.notes === renderNotes(walk, worktrees);
  if (isSame) return { tree: last.tree, leftOut: walk.leftOut };

  announceLargeCopy(host, changed);
  const objects = changed.filter(({ key }) => isObjectKey(key));
  const isSandboxLive = isMarked(project, "open") || project.branch !== undefined;
  const copy = async (writer: TreeWriter, files: ListedFile[]) => {
    const unreadable: string[] = [];
    for (const file of files) {
      const source = sourceOf(project.root, file.key);
      if (await copyFile(writer, file, source, isSandboxLive)) continue;
      await writer.remove(file.key);
      unreadable.push(file.key);
    }
    walk.leaveOut(unreadable, "unreadable");
  };
  let notes = "";
  let tree = await TreeWriter.write(store, { base: last?.tree }, async (writer) => {
    for (const key of removed) await writer.remove(key);
    await copy(writer, changed.filter(({ key }) => !isObjectKey(key)));
    if (objects.length === 0) await writeNotes(writer);
  });
  if (objects.length > 0) {
    tree = await TreeWriter.write(store, { base: tree, compress: false }, async (writer) => {
      await copy(writer, objects);
      await writeNotes(writer);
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

  function writeNotes(writer: TreeWriter): Promise<void> {
    notes = renderNotes(walk, worktrees);
    return writer.put(NOTES, "100644", contentOf(notes));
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

function announceLargeCopy(host: Host, files: ListedFile[]): void {
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  if (files.length < ANNOUNCE_ABOVE.files && bytes < ANNOUNCE_ABOVE.bytes) return;
  host.terminal.note(
    `Copying ${plural(files.length, "file")} (${formatBytes(bytes)}) for a checkpoint. ` +
      "Later ones copy only what changed.",
  );
}

/**
 * False if the file cannot be read. asylum opens each file itself, as `git update-index` checks a
 * folder for links only once: a live sandbox could then swap it for a link to the host's files.
 */
async function copyFile(
  writer: TreeWriter,
  { key, isLink, mode }: ListedFile,
  source: string,
  isSandboxLive: boolean,
): Promise<boolean> {
  // Checked after the file is opened, which also catches a link that was there for a moment.
  const isInPlace = (inode?: number | null) =>
    !isSandboxLive ||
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
