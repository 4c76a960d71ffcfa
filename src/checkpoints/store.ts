// The repository that holds a project's checkpoints. It is locked for as long as it is open.

import { Repository } from "../git/repository.ts";
import { list, lstat, makePrivateFolder, remove, writeAtomically } from "../host/files.ts";
import { randomId } from "../host/hash.ts";
import type { Host } from "../host/host.ts";
import { type Lock, lock } from "../host/locks.ts";
import { dirname, join } from "../host/paths.ts";
import { feed } from "../host/process.ts";
import type { Project } from "../project/identity.ts";
import { checkpointsPath } from "./activity.ts";
import { compact, LARGE_OBJECTS } from "./compaction.ts";
import { NOTES } from "./layout.ts";
import { type Notes, parseNotes } from "./notes.ts";
import { statCacheFile } from "./snapshot/stat-cache.ts";

export class Store extends Repository {
  private notes = new Map<string, Promise<Notes>>();

  private constructor(host: Host, readonly project: Project, held: Lock) {
    super(host, checkpointsPath(project, "store.git"), held);
  }

  static async open(host: Host, project: Project): Promise<Store> {
    const store = new Store(host, project, await lock(checkpointsPath(project, "lock")));
    try {
      store.create();
      store.addLargeObjects();
      store.removeTemporaryFiles();
      return store;
    } catch (error) {
      store[Symbol.dispose]();
      throw error;
    }
  }

  private addLargeObjects(): void {
    const alternates = join(this.path, "objects/info/alternates");
    if (lstat(alternates)) return;
    [dirname(alternates), join(this.path, LARGE_OBJECTS, "pack")].forEach(makePrivateFolder);
    writeAtomically(alternates, `../${LARGE_OBJECTS}\n`);
  }

  /** For a file or folder that the next `open` removes, if its maker cannot. */
  temporaryPath(): string {
    return join(this.path, `tmp_${randomId()}`);
  }

  /** Removes what a kill or a full disk left, and any `.keep`, which would pin its pack. */
  removeTemporaryFiles(): void {
    for (
      const folder of ["", "objects/pack", `${LARGE_OBJECTS}/pack`].map((f) => join(this.path, f))
    ) {
      for (const { name } of list(folder)) {
        if (/^(tmp_|\.tmp-|fast_import_crash_)|\.keep$/.test(name)) remove(join(folder, name));
      }
    }
  }

  /** Sets the ref that keeps `tree` from being pruned. With no tree, deletes the ref. */
  setRef(name: string, tree?: string): void {
    const path = join(this.path, "refs", name);
    if (!tree) return remove(path);
    makePrivateFolder(dirname(path));
    writeAtomically(path, `${tree}\n`);
  }

  compact(): Promise<void> {
    // The next snapshot builds on this tree, which need not be a checkpoint's.
    this.setRef("scan", statCacheFile(this.project).read()?.tree);
    return compact(this);
  }

  notesOf(tree: string): Promise<Notes> {
    const notes = this.notes.get(tree) ??
      this.git(["cat-file", "blob", `${tree}:${NOTES}`]).then(({ stdout }) => parseNotes(stdout));
    this.notes.set(tree, notes);
    return notes;
  }

  /** Returns its id. No ref keeps it, so it lasts only until the store is next compacted. */
  async writeBlob(input: Uint8Array | string): Promise<string> {
    return (await this.git(["hash-object", "-w", "--stdin"], { input })).stdout.trim();
  }

  async readBlob(id: string): Promise<Uint8Array> {
    return (await this.git(["cat-file", "blob", id])).bytes;
  }

  async readTexts(ids: string[]): Promise<string[]> {
    const texts: string[] = [];
    for await (const blob of this.readBlobs(ids)) texts.push(await textOf(blob));
    return texts;
  }

  /** Each blob's content in pieces, as a pack can be larger than memory. */
  async *readBlobs(ids: string[]): AsyncGenerator<AsyncIterable<Uint8Array>> {
    if (ids.length === 0) return;
    const child = this.start(["cat-file", "--batch", "--buffer"]);
    const fed = feed(child, ids.map((id) => `${id}\n`).join(""));
    const stderr = new Response(child.stderr).text();
    const reader = child.stdout.getReader();
    let rest: Uint8Array = new Uint8Array();

    const take = async (maxLength: (rest: Uint8Array) => number) => {
      if (rest.length === 0) rest = (await reader.read()).value ?? rest;
      if (rest.length === 0) throw this.failure(await stderr);
      const piece = rest.subarray(0, maxLength(rest));
      rest = rest.subarray(piece.length);
      return piece;
    };
    const line = async () => {
      let text = "";
      while (!text.endsWith("\n")) {
        text += String.fromCharCode(...await take((bytes) => bytes.indexOf(10) + 1 || 256));
      }
      return text;
    };
    let left = 0;
    async function* content() {
      while (left > 0) {
        const piece = await take(() => left);
        left -= piece.length;
        yield piece;
      }
    }

    try {
      for (const id of ids) {
        const size = (await line()).match(/ blob (\d+)\n$/)?.[1];
        if (size === undefined) throw this.failure(`object ${id} is missing`);
        left = Number(size);
        yield content();
        while (left > 0) await content().next();
        await line();
      }
    } finally {
      await reader.cancel();
      await Promise.all([fed, stderr, child.status]);
    }
  }
}

export async function textOf(pieces: AsyncIterable<Uint8Array>): Promise<string> {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  let text = "";
  for await (const piece of pieces) text += decoder.decode(piece, { stream: true });
  return text + decoder.decode();
}
