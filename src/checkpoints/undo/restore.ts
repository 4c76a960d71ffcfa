// Carries out an undo's plan. Each step is idempotent, so a killed undo can be run again.

import { DISK_FULL, messageOf } from "../../host/errors.ts";
import { readText } from "../../host/files.ts";
import { dirname, isWithin } from "../../host/paths.ts";
import type { Change, Comparison, FileState } from "../compare.ts";
import { isGitKey, isObjectKey, lineage, sourceOf, splitGitKey } from "../layout.ts";
import { withoutPacked } from "../refs.ts";
import { isIndexKey, Staging } from "../staging.ts";
import { type Store, textOf } from "../store.ts";
import type { UndoPlan } from "./plan.ts";
import * as safely from "./safe-writes.ts";

export class Restorer {
  /** What could not be done, and why. One such path does not stop the others. */
  failures: [key: string, cause: string][] = [];

  /** `since` ends at the project as it was when the plan was made. */
  constructor(private store: Store, private since: Comparison) {}

  async run(plan: Pick<UndoPlan, "files" | "folders" | "refs" | "moves">): Promise<void> {
    const { files, folders, refs, moves } = plan;
    const { root } = this.store.project;
    const arriving = [...files, ...folders].filter(({ before }) => before !== undefined);
    const deepestFirst = folders.toReversed();
    const leaving = deepestFirst.filter(({ before }) => before === undefined);

    // A deleted file is often the other half of a rename, so none goes unless all can be written.
    const canWrite = await this.checkFolders([...arriving, ...moves].map(({ key }) => key));
    for (const { key, before } of files) {
      if (!before && canWrite) await this.step(key, safely.removeFile);
    }
    await this.clearRefs(canWrite ? refs : []);
    await this.removeFolders(canWrite ? leaving : []);
    for (const { key, before, after } of folders) {
      if (before !== undefined && after === undefined) await this.step(key, safely.restoreFolder);
    }
    for (const { key, from } of moves) {
      await this.step(key, (path) => safely.move(root, sourceOf(root, from), path));
    }
    await this.removeFolders(
      leaving.filter(({ key }) => moves.some(({ from }) => isWithin(key, from))),
    );
    // Objects before the index and the refs that name them.
    await this.writeFiles(files.filter(({ key }) => isObjectKey(key)));
    await this.writeFiles(files.filter(({ key }) => !isObjectKey(key)));
    await this.removeSharedMemory(files);
    for (const { key, before } of refs) {
      if (before !== undefined) await this.step(key, (path) => writeText(path, `${before}\n`));
    }
    for (const { key, before } of deepestFirst) {
      if (before !== undefined) await this.step(key, (path) => safely.setFolderMode(path, before));
    }
  }

  /** Whether a file can be made in the nearest folder that exists above each key. */
  private async checkFolders(keys: string[]): Promise<boolean> {
    const { folders } = this.since.notes.after;
    const nearest = (key: string) => lineage(dirname(key)).find((up) => up in folders);
    const earlier = this.failures.length;
    for (const folder of new Set(keys.map(nearest))) {
      if (folder) await this.step(folder, safely.probe);
    }
    return this.failures.length === earlier;
  }

  private async removeFolders(folders: Change<number>[]): Promise<void> {
    // Snapshots do not list the folders of git's objects, so empty ones are searched for.
    for (const { key } of folders) {
      await this.step(key, (path) => safely.removeEmptyFolder(path, { deep: isGitKey(key) }));
    }
  }

  /** It indexes the log that a database had, and would mislead SQLite about the restored one. */
  private async removeSharedMemory(files: Change<FileState>[]): Promise<void> {
    for (const { key } of files) {
      if (key.endsWith("-wal")) await this.step(key.replace(/wal$/, "shm"), safely.removeFile);
    }
  }

  private async writeFiles(changes: Change<FileState>[]): Promise<void> {
    const due = changes.flatMap(({ key, before, after }) => before ? { key, before, after } : []);
    const next = due.values();
    for await (const pieces of this.store.readBlobs(due.map(({ before }) => before.id))) {
      const { key, before, after } = next.next().value!;
      await this.step(key, async (path) => {
        if (before.isLink) return safely.writeLink(path, await textOf(pieces), after !== undefined);
        const modified = isIndexKey(key)
          ? await Staging.timeFor(this.store, this.since.trees.after, dirname(key), before)
          : undefined;
        await safely.writeFile(path, pieces, before.mode, after !== undefined, modified);
      });
    }
  }

  /** Deletes the refs that are to go. Those that come back are written as loose files later. */
  private async clearRefs(refs: Change<string>[]): Promise<void> {
    for (const [folder, all] of Map.groupBy(refs, ({ key }) => splitGitKey(key)[0])) {
      const group = all.filter(({ before }) => before === undefined);
      const names = new Set(group.map(({ key }) => splitGitKey(key)[1]));
      await this.step(`${folder}/packed-refs`, async (path) => {
        const packed = readText(path, { within: dirname(path), limit: Infinity });
        const rest = withoutPacked(packed ?? "", names);
        if (!/^[0-9a-f]/m.test(rest)) safely.removeFile(path);
        else if (rest !== packed) await writeText(path, rest);
      });
      for (const { key } of group) await this.step(key, safely.removeFile);
    }
  }

  private async step(key: string, action: (path: string) => void | Promise<void>): Promise<void> {
    try {
      await action(sourceOf(this.store.project.root, key));
    } catch (error) {
      if (DISK_FULL.test(messageOf(error))) throw error;
      this.failures.push([key, messageOf(error).replace(/ \(os error.*/s, "")]);
    }
  }
}

function writeText(path: string, text: string): Promise<void> {
  return safely.writeFile(path, [new TextEncoder().encode(text)], 0o666 & ~Deno.umask(), true);
}
