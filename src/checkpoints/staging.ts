// Reads and edits a project's index in a repository of asylum's own, where no filter can run.

import { fields, Repository } from "../git/repository.ts";
import { readBytes, remove } from "../host/files.ts";
import { join } from "../host/paths.ts";
import type { Change, FileState } from "./compare.ts";
import { isGitKey, sourceOf } from "./layout.ts";
import type { Store } from "./store.ts";

/** By path, `MODE ID STAGE`, with one line for each side of a conflict. */
export type Entries = Map<string, string>;

/** The project's objects may hold a pipe that nobody writes. */
const TIMEOUT_MS = 10_000;

export function isIndexKey(key: string): boolean {
  return /^git\/@[^/]+\/((modules\/.+|worktrees\/[^/]+)\/)?index$/.test(key);
}

/** The git folder with the objects and refs that `gitDir` uses. Both are keys. */
export function commonDirOf(gitDir: string): string {
  return gitDir.replace(/\/worktrees\/[^/]+$/, "");
}

/** Each method gives undefined if git cannot read what it needs. */
export class Staging {
  private commits = new Map<string, Promise<Entries | undefined>>();
  private indexes = new Map<string, Entries | undefined>();

  private constructor(private store: Store, private scratch: Repository, private objects: string) {}

  /** `gitDir` is a key in `tree`. */
  static async open(store: Store, tree: string, gitDir: string): Promise<Staging> {
    const commonDir = commonDirOf(gitDir);
    const config = await store.tryGit(["cat-file", "blob", `${tree}:${commonDir}/config`]);
    const path = store.temporaryPath();
    const scratch = new Repository(store.host, path, { [Symbol.dispose]: () => remove(path) });
    scratch.create({ sha256: /^\s*objectformat\s*=\s*sha256/im.test(config.stdout) });
    return new Staging(store, scratch, sourceOf(store.project.root, `${commonDir}/objects`));
  }

  /**
   * The modification time to give `index` when it is restored: that of its newest entry. Git reads
   * a file again only if it is no older than the index, so a later time would hide an edit that was
   * made in the same second as its entry.
   */
  static async timeFor(store: Store, tree: string, gitDir: string, index: FileState) {
    using staging = await Staging.open(store, tree, gitDir);
    await staging.load(index);
    const listing = (await staging.git(["ls-files", "--debug", "-z"]))?.join("\n") ?? "";
    const newest = listing.matchAll(/^ {2}mtime: (\d+):/gm).map(([, time]) => Number(time) * 1000)
      .reduce((a, b) => b > a && b < Date.now() ? b : a, 0);
    return newest > 0 ? new Date(newest) : undefined;
  }

  [Symbol.dispose](): void {
    this.scratch[Symbol.dispose]();
  }

  /** A branch with no commit has no entries. */
  ofCommit(commit = ""): Promise<Entries | undefined> {
    const read = async () => {
      if (!commit) return new Map();
      const listing = await this.git(["ls-tree", "-r", "-z", "--full-tree", commit]);
      return listing && entriesIn(listing.map((line) => line.replace(/ \w+ (\w+)\t/, " $1 0\t")));
    };
    const entries = this.commits.get(commit) ?? read();
    this.commits.set(commit, entries);
    return entries;
  }

  async ofIndex(index?: FileState): Promise<Entries | undefined> {
    if (!index) return new Map();
    if (!this.indexes.has(index.id)) {
      await this.load(index);
      const listing = await this.git(["ls-files", "--stage", "-z"]);
      this.indexes.set(index.id, listing && entriesIn(listing));
    }
    return this.indexes.get(index.id);
  }

  /** `index` with those entries. The unchanged ones keep their flags, as for a sparse checkout. */
  async edited(index: FileState, wanted: Entries): Promise<FileState | undefined> {
    const current = await this.ofIndex(index);
    if (!current) return undefined;
    const lines = differingPaths(current, wanted).flatMap((path) => {
      const removal = current.get(path)?.replace(/^\d+ (\w+).*/s, "0 $1 0");
      return [removal ?? [], wanted.get(path)?.split("\n") ?? []].flat()
        .map((entry) => `${entry}\t${path}\0`);
    });
    await this.load(index);
    if (!await this.git(["update-index", "-z", "--index-info"], lines.join(""))) return undefined;
    const bytes = readBytes(join(this.scratch.path, "index"), { limit: Infinity });
    return bytes && { ...index, id: await this.store.writeBlob(bytes) };
  }

  private async load({ id }: FileState): Promise<void> {
    Deno.writeFileSync(join(this.scratch.path, "index"), await this.store.readBlob(id));
  }

  private async git(args: string[], input?: string): Promise<string[] | undefined> {
    const env = { GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(this.objects) };
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const outcome = await this.scratch.tryGit(args, { env, input, signal });
    return outcome.ok ? fields(outcome) : undefined;
  }
}

function entriesIn(listing: string[]): Entries {
  const entries: Entries = new Map();
  for (const line of listing) {
    const tab = line.indexOf("\t");
    const [entry, path] = [line.slice(0, tab), line.slice(tab + 1)];
    // A name that is not UTF-8 could not be written back, so its entry stays as it is.
    if (path.includes("\ufffd")) continue;
    entries.set(path, entries.has(path) ? `${entries.get(path)}\n${entry}` : entry);
  }
  return entries;
}

export function differingPaths(a: Entries, b: Entries): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((path) => a.get(path) !== b.get(path));
}

/** Whether one of these changes is to an index, and to more than the file times that it caches. */
export async function isStagingChanged(store: Store, tree: string, files: Change<FileState>[]) {
  for (const { key, before, after } of files) {
    if (!isGitKey(key) || !isIndexKey(key)) continue;
    using staging = await Staging.open(store, tree, key.slice(0, -"/index".length));
    const [earlier, later] = [await staging.ofIndex(before), await staging.ofIndex(after)];
    if (earlier && (!later || differingPaths(earlier, later).length > 0)) return true;
  }
  return false;
}
