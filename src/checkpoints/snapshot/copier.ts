// Reads the project's files into a tree. asylum opens each file itself, as `git update-index` checks
// a folder for links only once: a live sandbox could then swap it for a link to the host's files.

import { attempt } from "../../host/errors.ts";
import { lstat, realPath, remove } from "../../host/files.ts";
import { basename, dirname } from "../../host/paths.ts";
import { databaseFiles, databaseOf, isGitKey, sourceOf } from "../layout.ts";
import type { Reason } from "../policy.ts";
import type { Store } from "../store.ts";
import { contentOf, type TreeWriter } from "../tree-writer.ts";
import { copyDatabase, isDatabase } from "./databases.ts";
import type { ListedFile } from "./stat-cache.ts";
import type { Walk } from "./walk.ts";

const SMALLEST_SQLITE_PAGE = 512;

export class Copier {
  private failed: [key: string, Reason][] = [];
  private root: string;

  constructor(private store: Store, private walk: Walk) {
    this.root = store.project.root;
  }

  /** Finds the databases of which any file has changed or gone. Each is copied whole. */
  sort(changed: ListedFile[], removed: string[]) {
    const suspects = [
      ...changed.flatMap(({ key, size }) => size % SMALLEST_SQLITE_PAGE === 0 ? key : []),
      ...[...changed.map(({ key }) => key), ...removed].filter((key) => key !== databaseOf(key)),
    ].map(databaseOf);
    const databases = [...new Set(suspects)].flatMap((key) => {
      if (isGitKey(key) || !isDatabase(this.open, key)) return [];
      return this.walk.files.find(key) ?? [];
    });
    const theirs = new Set(databases.flatMap(({ key }) => databaseFiles(key)));
    return { databases: new Set(databases), others: changed.filter(({ key }) => !theirs.has(key)) };
  }

  async file(writer: TreeWriter, { key, isLink, mode }: ListedFile): Promise<void> {
    if (isLink) {
      const target = attempt(() => Deno.readLinkSync(sourceOf(this.root, key)));
      if (target && !target.includes("\ufffd") && this.isInPlace(key)) {
        return await writer.put(key, "120000", contentOf(target));
      }
    } else {
      using file = this.open(key);
      if (file) return await put(writer, key, mode, file);
    }
    this.failed.push([key, "unreadable"]);
  }

  async database(writer: TreeWriter, { key }: ListedFile): Promise<void> {
    const path = this.store.temporaryPath();
    const copies = await copyDatabase(this.open, key, path);
    // Side files come and go, so those that the walk saw need not be those that were copied.
    this.walk.files.drop(databaseFiles(key));
    for (const file of databaseFiles(key)) await writer.remove(file);
    for (const copy of copies ?? []) {
      using file = Deno.openSync(copy.path);
      await put(writer, copy.key, copy.info.mode ?? 0, file);
      this.walk.files.add(dirname(copy.key), basename(copy.key), copy.info);
    }
    if (!copies) this.failed.push([key, "busy"]);
    databaseFiles(path).forEach(remove);
  }

  async leaveOutFailed(writer: TreeWriter): Promise<void> {
    for (const [reason, group] of Map.groupBy(this.failed.splice(0), ([, reason]) => reason)) {
      for (const [key] of group) await writer.remove(key);
      this.walk.leaveOut(group.map(([key]) => key), reason);
    }
  }

  private open = (key: string): Deno.FsFile | undefined => {
    const source = sourceOf(this.root, key);
    // Opening a pipe would wait for a writer.
    const file = attempt(() => lstat(source)?.isFile ? Deno.openSync(source) : undefined);
    const info = file?.statSync();
    if (info?.isFile && this.isInPlace(key, info.ino)) return file;
    file?.close();
    return undefined;
  };

  /** Checked after the file is opened, which also catches a link that was there for a moment. */
  private isInPlace(key: string, inode?: number | null): boolean {
    const source = sourceOf(this.root, key);
    const check = () =>
      realPath(dirname(source)) === dirname(source) && (!inode || lstat(source)?.ino === inode);
    return attempt(check) ?? false;
  }
}

function put(writer: TreeWriter, key: string, mode: number, file: Deno.FsFile): Promise<void> {
  const content = { size: file.statSync().size, readSync: (to: Uint8Array) => file.readSync(to) };
  return writer.put(key, mode & 0o100 ? "100755" : "100644", content);
}
