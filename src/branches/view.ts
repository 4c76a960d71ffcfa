// The mirror of a branch sandbox's clone, with what the host remembers of it.

import { Failure } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { type Lock, lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { type Project, suggest } from "../project/identity.ts";
import { lines, revisions } from "./checkout.ts";
import { readCommits } from "./import.ts";
import { Mirror } from "./mirror.ts";
import { branchLockPath, branchPath, type BranchRecord, readRecord, recordIn } from "./record.ts";

const AUTHOR = ["-c", "user.name=asylum", "-c", "user.email=asylum@localhost"];

export class BranchView extends Mirror {
  readonly record: BranchRecord;

  private constructor(host: Host, readonly project: Project, held: Lock) {
    const gitDir = join(project.root, ".git");
    super(host, branchPath(project, ".view.git"), { gitDir, commonDir: gitDir }, held);
    this.record = readRecord(project);
  }

  static async open(host: Host, project: Project): Promise<BranchView> {
    const held = await lock(branchLockPath(project));
    try {
      const view = new BranchView(host, project, held);
      await view.update(view.record.base);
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
      (this.record.applied.includes(head) || await this.count(head, this.knownTips()) > 0);
    const tip = isAhead ? head : named ?? head;
    if (tip && (await this.tryGit(["cat-file", "-e", `${tip}^{commit}`])).ok) return tip;
    throw this.damage();
  }

  damage(): Failure {
    return new Failure(
      `The repository of the branch sandbox ${this.record.name} is damaged or gone.`,
      `${suggest(this.project, "undo")} may bring it back.`,
    );
  }

  head(): string {
    return this.refs.get("HEAD") ?? this.record.base;
  }

  /** Commits that the user has too. */
  knownTips(): string[] {
    return [...this.record.cloned, ...this.record.applied, ...this.record.synced];
  }

  noteApplied(tip: string): void {
    if (!this.record.applied.includes(tip)) this.record.applied.push(tip);
    recordIn(branchPath(this.project)).write(this.record);
  }

  /** A branch that `apply` made comes back with each sync, and is the agent's work all the same. */
  noteSynced(tips: string[]): void {
    const own = tips.filter((tip) => !this.record.applied.includes(tip));
    this.record.synced = [...new Set([...this.record.synced, ...own])];
    recordIn(branchPath(this.project)).write(this.record);
  }

  /** The clone's files as a tree. */
  async workTree(): Promise<string> {
    return (await this.readWorkTree(this.project.root, this.head(), this.record.hidden)).tree;
  }

  /**
   * What to compare with, to see the agent's work alone: the commit that the clone started from,
   * with whatever `heads` have taken in of the user's synced branches.
   */
  async startOfWork(
    heads = [this.head(), ...readCommits(this.source.gitDir, "MERGE_HEAD")],
  ): Promise<string> {
    const { base, synced } = this.record;
    if (synced.length === 0) return base;
    const ask = async (args: string[], input?: string) => lines(await this.tryGit(args, { input }));
    const present = ["rev-list", "--no-walk", "--ignore-missing", "--stdin"];
    const theirs = await ask(present, revisions([base, ...synced]));
    const shared = await Promise.all(
      heads.map((head) => ask(["merge-base", "--all", head, ...theirs])),
    );
    let [start = base, ...others] = await ask(["merge-base", "--independent", ...shared.flat()]);
    // The agent has merged several lines of the user's work. Git before 2.38 cannot do that here.
    for (const other of others) {
      const [tree] = await ask(["merge-tree", "--write-tree", start, other]);
      const commit = ["commit-tree", "-m", "start", "-p", start, "-p", other];
      if (tree) [start = start] = await ask([...AUTHOR, ...commit, tree]);
    }
    return start;
  }
}
