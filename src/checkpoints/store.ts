// The repository that holds a project's checkpoints. It is locked for as long as it is open.

import { Repository } from "../git/repository.ts";
import { list, makePrivateFolder, remove, writeAtomically } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { type Lock, lock } from "../host/locks.ts";
import { dirname, join } from "../host/paths.ts";
import { feed } from "../host/process.ts";
import type { Project } from "../project/identity.ts";
import { checkpointsPath } from "./activity.ts";
import { NOTES } from "./layout.ts";
import { type Notes, parseNotes } from "./notes.ts";
import { statCacheFile } from "./stat-cache.ts";

/** Each snapshot adds a pack, and git looks through them all. */
const MAX_PACKS = 64;

export class Store extends Repository {
  private notes = new Map<string, Promise<Notes>>();

  private constructor(host: Host, readonly project: Project, held: Lock) {
    super(host, checkpointsPath(project, "store.git"), held);
  }

  static async open(host: Host, project: Project): Promise<Store> {
    const store = new Store(host, project, await lock(checkpointsPath(project, "lock")));
    try {
      store.create();
      store.removeTemporaryFiles();
      return store;
    } catch (error) {
      store[Symbol.dispose]();
      throw error;
    }
  }

  /** Removes what a kill or a full disk left, and any `.keep`, which would pin its pack. */
  removeTemporaryFiles(): void {
    for (const folder of [this.path, join(this.path, "objects/pack")]) {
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

  /** Once there are too many packs, repacks them and drops the objects that no ref reaches. */
  async compact(): Promise<void> {
    const packs = list(join(this.path, "objects/pack")).filter(({ name }) => /\.pack$/.test(name));
    if (packs.length <= MAX_PACKS) return;
    this.setRef("scan", statCacheFile(this.project).read()?.tree);
    await this.git(["repack", "-a", "-d", "-q", "-n", "--window=0", "--no-write-bitmap-index"]);
  }

  notesOf(tree: string): Promise<Notes> {
    const notes = this.notes.get(tree) ??
      this.git(["cat-file", "blob", `${tree}:${NOTES}`]).then(({ stdout }) => parseNotes(stdout));
    this.notes.set(tree, notes);
    return notes;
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
