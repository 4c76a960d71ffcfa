// How the host looks at a branch sandbox's work: through a repository of its own.

import { describeRef, type Refs } from "../checkpoints/refs.ts";
import { fields, Repository } from "../git/repository.ts";
import { Failure } from "../host/errors.ts";
import { remove, writeAtomically } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { type Lock, lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { type Project, suggest } from "../project/identity.ts";
import { copyObjects, readRefs, readShallow } from "./import.ts";
import { branchLockPath, branchPath, type BranchRecord, readRecord, recordIn } from "./record.ts";

export class BranchView extends Repository {
  private constructor(
    host: Host,
    readonly project: Project,
    readonly record: BranchRecord,
    private refs: Refs,
    held: Lock,
  ) {
    super(host, branchPath(project, ".view.git"), held);
  }

  static async open(host: Host, project: Project): Promise<BranchView> {
    const held = await lock(branchLockPath(project));
    try {
      const gitDir = join(project.root, ".git");
      // Refs are read before objects are copied, so that no ref names an object that is missing.
      const view = new BranchView(host, project, readRecord(project), readRefs(gitDir), held);
      view.create({ sha256: view.record.base.length === 64 });
      await copyObjects(gitDir, view.path);
      view.setShallow(readShallow(gitDir));
      return view;
    } catch (error) {
      held[Symbol.dispose]();
      throw error;
    }
  }

  /** The commit to apply: the sandbox's branch, or HEAD if that has new commits on top of it. */
  async tip(): Promise<string> {
    const [named, head] = [this.refs.get(`refs/heads/${this.record.name}`), this.refs.get("HEAD")];
    const isAhead = named && head && await this.contains(head, named) &&
      (this.record.applied.includes(head) || await this.countNew(head) > 0);
    const tip = isAhead ? head : named ?? head;
    if (tip && (await this.tryGit(["cat-file", "-e", `${tip}^{commit}`])).ok) return tip;
    throw new Failure(
      `The repository of the branch sandbox ${this.record.name} is damaged or gone.`,
      `${suggest(this.project, "undo")} may bring it back.`,
    );
  }

  async contains(commit: string, ancestor: string): Promise<boolean> {
    return (await this.tryGit(["merge-base", "--is-ancestor", ancestor, commit])).ok;
  }

  /** How many commits `tip` has that exist only in the clone, and not in `others` either. */
  private async countNew(tip: string, others: string[] = []): Promise<number> {
    const { cloned, applied } = this.record;
    const input = [tip, ...[...cloned, ...applied, ...others].map((id) => `^${id}`), ""];
    const args = ["rev-list", "--count", "--ignore-missing", "--stdin"];
    return Number((await this.git(args, { input: input.join("\n") })).stdout);
  }

  /** Names the branches, and the stash, whose commits the host lacks even once it has `applied`. */
  async unappliedRefs(...applied: string[]): Promise<string[]> {
    const fetched = [...this.refs].flatMap(([name, id]) =>
      name.startsWith("refs/remotes/") ? id : []
    );
    const named = new Set([...this.refs].flatMap(([name, id]) => name === "HEAD" ? [] : id));
    const names: string[] = [];
    for (const [name, id] of this.refs) {
      const isOwn = name === "HEAD" ? !named.has(id) : !name.startsWith("refs/remotes/");
      if (!isOwn || this.record.cloned.includes(id)) continue;
      if (await this.countNew(id, [...applied, ...fetched]) > 0) names.push(describeRef(name));
    }
    return names;
  }

  noteApplied(tip: string): void {
    if (!this.record.applied.includes(tip)) this.record.applied.push(tip);
    recordIn(branchPath(this.project)).write(this.record);
  }

  /** The clone's files as a tree, as `git add -A` would make it. */
  async workTree(): Promise<string> {
    return (await this.readWorkTree()).tree;
  }

  async uncommitted(): Promise<string[]> {
    const { tree, repositories } = await this.readWorkTree();
    return [...await this.pathsBetween(this.head(), tree), ...repositories];
  }

  async pathsBetween(before: string, after: string): Promise<string[]> {
    return fields(await this.git(["diff-tree", "-r", "-z", "--name-only", before, after]));
  }

  private head(): string {
    return this.refs.get("HEAD") ?? this.record.base;
  }

  /** Avoids `git add` and `git status`, which would start git in a nested repository. */
  private async readWorkTree(): Promise<{ tree: string; repositories: string[] }> {
    const { root } = this.project;
    const inClone = (args: string[], input?: string | Uint8Array) =>
      this.git(args, { cwd: root, env: { GIT_WORK_TREE: root }, input });
    remove(join(this.path, "index.lock"));
    await inClone(["read-tree", this.head()]);
    const hidden = new Set(this.record.hidden);
    if (hidden.size > 0) {
      const skipped = fields(await inClone(["ls-files", "-z"])).filter((path) => hidden.has(path));
      await inClone(["update-index", "--skip-worktree", "-z", "--stdin"], skipped.join("\0"));
    }
    // Deleted files first, so that none is looked for behind a link that took its folder's place.
    const onlyDeleted = ["--diff-filter=D", "--ignore-submodules"];
    const deleted = await inClone(["diff-files", "-z", "--name-only", ...onlyDeleted]);
    await inClone(["update-index", "--force-remove", "-z", "--stdin"], deleted.bytes);
    const exclusions = ["--exclude-standard", "--exclude=node_modules/"];
    const changed = await inClone(["ls-files", "-z", "--modified", "--others", ...exclusions]);
    await inClone(
      ["update-index", "--add", "--remove", "--replace", "-z", "--stdin"],
      changed.bytes,
    );
    return {
      tree: (await inClone(["write-tree"])).stdout.trim(),
      repositories: fields(changed).filter((path) => path.endsWith("/")),
    };
  }

  private setShallow(commits: string[]): void {
    const path = join(this.path, "shallow");
    if (commits.length > 0) writeAtomically(path, `${commits.join("\n")}\n`);
    else remove(path);
  }
}
