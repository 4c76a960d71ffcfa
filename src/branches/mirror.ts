// How the host looks at a repository that a sandbox can write: through one of its own.

import type { Refs } from "../checkpoints/refs.ts";
import { fields, Repository } from "../git/repository.ts";
import { remove, writeAtomically } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import type { Lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { revisions } from "./checkout.ts";
import { copyObjects, readCommits, readRefs } from "./import.ts";
import { stageAsPointers } from "./lfs/work-tree.ts";

/** Real paths, which differ in a linked worktree. */
export interface GitFolders {
  gitDir: string;
  commonDir: string;
}

/** A work tree, against its HEAD. Paths are relative to it, and a folder's ends with a slash. */
export interface WorkTree {
  uncommitted: string[];
  ignored: string[];
  /** Submodules, fetched or not, and the repositories that are not ignored. */
  repositories: string[];
}

export class Mirror extends Repository {
  readonly refs: Refs;

  constructor(host: Host, path: string, readonly source: GitFolders, held: Lock) {
    super(host, path, held);
    // Refs are read before objects are copied, so that no ref names an object that is missing.
    this.refs = readRefs(source.commonDir, source.gitDir);
  }

  /** `anyId` tells the hash function. */
  async update(anyId = this.refs.values().next().value): Promise<void> {
    this.create({ sha256: anyId?.length === 64 });
    await copyObjects(this.source.commonDir, this.path);
    const shallow = readCommits(this.source.commonDir, "shallow");
    if (shallow.length > 0) writeAtomically(join(this.path, "shallow"), revisions(shallow));
    else remove(join(this.path, "shallow"));
  }

  async contains(commit: string, ancestor: string): Promise<boolean> {
    return (await this.tryGit(["merge-base", "--is-ancestor", ancestor, commit])).ok;
  }

  /** How many commits `tip` has that `others` lack. */
  async count(tip: string, others: string[]): Promise<number> {
    const args = ["rev-list", "--count", "--ignore-missing", "--stdin"];
    return Number((await this.git(args, { input: revisions([tip], others) })).stdout);
  }

  /** The refs with commits that neither `elsewhere` nor a remote branch has. */
  async refsBeyond(elsewhere: string[]): Promise<string[]> {
    const isFetched = (name: string) => name.startsWith("refs/remotes/");
    const safe = [
      ...elsewhere,
      ...[...this.refs].flatMap(([name, id]) => isFetched(name) ? id : []),
    ];
    const named = new Set([...this.refs].flatMap(([name, id]) => name === "HEAD" ? [] : id));
    const names: string[] = [];
    for (const [name, id] of this.refs) {
      if (safe.includes(id) || name === "HEAD" && named.has(id)) continue;
      if (await this.count(id, safe) > 0) names.push(name);
    }
    return names;
  }

  async pathsBetween(before: string, after: string): Promise<string[]> {
    return fields(await this.git(["diff-tree", "-r", "-z", "--name-only", before, after]));
  }

  async inspect(root: string, head: string | undefined, hidden: string[] = []): Promise<WorkTree> {
    const before = head ?? (await this.git(["mktree"])).stdout.trim();
    const { tree, repositories } = await this.readWorkTree(root, before, hidden);
    const listed = async (...options: string[]) =>
      fields(await this.gitAt(root, ["ls-files", "-z", ...options]));
    const submodules = (await listed("--stage"))
      .flatMap((entry) => entry.match(/^160000 [^\t]*\t(.*)/s)?.[1]?.concat("/") ?? []);
    return {
      uncommitted: await this.pathsBetween(before, tree),
      ignored: await listed("--others", "--ignored", "--directory", "--exclude-standard"),
      repositories: [...repositories, ...submodules],
    };
  }

  /**
   * The files as a tree, as `git add -A` would make it. Avoids `git add` and `git status`, which
   * would start git in a nested repository.
   */
  protected async readWorkTree(root: string, head: string, hidden: string[]) {
    const git = (args: string[], input?: string | Uint8Array) => this.gitAt(root, args, input);
    remove(join(this.path, "index.lock"));
    await git(["read-tree", head]);
    if (hidden.length > 0) {
      const tracked = new Set(fields(await git(["ls-files", "-z"])));
      const skipped = hidden.filter((path) => tracked.has(path));
      await git(["update-index", "--skip-worktree", "-z", "--stdin"], skipped.join("\0"));
    }
    // Deleted files first, so that none is looked for behind a link that took its folder's place.
    const onlyDeleted = ["--diff-filter=D", "--ignore-submodules"];
    const deleted = await git(["diff-files", "-z", "--name-only", ...onlyDeleted]);
    await git(["update-index", "--force-remove", "-z", "--stdin"], deleted.bytes);
    const exclusions = ["--exclude-standard", "--exclude=node_modules/"];
    const changed = await git(["ls-files", "-z", "--modified", "--others", ...exclusions]);
    const staged = new Set(
      await stageAsPointers((args, { input }) => git(args, input), root, fields(changed)),
    );
    const others = withoutFields(changed.bytes, staged);
    await git(["update-index", "--add", "--remove", "--replace", "-z", "--stdin"], others);
    return {
      // A partial clone lacks the files that were never checked out.
      tree: (await git(["write-tree", "--missing-ok"])).stdout.trim(),
      repositories: fields(changed).filter((path) => path.endsWith("/")),
    };
  }

  private gitAt(root: string, args: string[], input?: string | Uint8Array) {
    return this.git(args, { cwd: root, env: { GIT_WORK_TREE: root }, input });
  }
}

/** Works on the bytes of a `-z` listing, since a file's name need not be UTF-8. */
function withoutFields(listing: Uint8Array, unwanted: Set<string>): Uint8Array {
  const [kept, decoder] = [new Uint8Array(listing.length), new TextDecoder()];
  let size = 0;
  for (let start = 0, end; (end = listing.indexOf(0, start)) >= 0; start = end + 1) {
    if (unwanted.has(decoder.decode(listing.subarray(start, end)))) continue;
    kept.set(listing.subarray(start, end + 1), size);
    size += end + 1 - start;
  }
  return kept.subarray(0, size);
}
