// Git in the user's own repository, for the few calls that read no file of the work tree.

import { git, tryGit } from "../git/run.ts";
import { UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import type { Outcome, RunOptions } from "../host/process.ts";
import { gitLayout } from "../project/git-layout.ts";
import type { Project } from "../project/identity.ts";

/** Only local transport, and no fetch of missing objects with whatever the config names. */
export const LOCAL_ONLY = { GIT_ALLOW_PROTOCOL: "file", GIT_NO_LAZY_FETCH: "1" };

export class Checkout {
  readonly gitDir: string;
  readonly commonDir: string;
  private options: RunOptions;

  constructor(private host: Host, { root }: Project, nextStep: string) {
    const layout = gitLayout(root);
    if (layout.kind !== "repository") {
      throw new UsageError(`${root} is not the top of a git repository.`, nextStep);
    }
    this.gitDir = layout.gitDir;
    this.commonDir = layout.commonDir;
    this.options = { cwd: root, env: LOCAL_ONLY };
  }

  git(args: string[], { input, env }: Pick<RunOptions, "input" | "env"> = {}): Promise<Outcome> {
    const options = { ...this.options, input, env: { ...LOCAL_ONLY, ...env } };
    return git(this.host, [`--git-dir=${this.gitDir}`, ...args], options);
  }

  /** The id of each ref below these prefixes, by its full name. */
  async refs(...prefixes: string[]): Promise<Map<string, string>> {
    const listed = await this.git([
      "for-each-ref",
      "--format=%(refname) %(objectname)",
      ...prefixes,
    ]);
    return new Map(lines(listed).map((line) => line.split(" ") as [string, string]));
  }

  /** In a partial clone: the remote that has the objects which it lacks. */
  async promisor(): Promise<string | undefined> {
    const pattern = "^remote\\..+\\.promisor$";
    const setting = await this.query(["config", "--get-regexp", pattern, "true"]);
    return setting?.match(/^remote\.(.+)\.promisor/)?.[1] ??
      await this.query(["config", "--get", "extensions.partialClone"]);
  }

  /** The first line of git's output, or undefined if git fails. */
  async query(args: string[]): Promise<string | undefined> {
    const outcome = await tryGit(this.host, [`--git-dir=${this.gitDir}`, ...args], this.options);
    return outcome.ok ? outcome.stdout.split("\n")[0] : undefined;
  }

  commit(name: string): Promise<string | undefined> {
    return this.query(commitQuery(name));
  }
}

export function commitQuery(name: string): string[] {
  return ["rev-parse", "--quiet", "--verify", "--end-of-options", `${name}^{commit}`];
}

export function lines({ stdout }: Outcome): string[] {
  return stdout.split("\n").filter(Boolean);
}

/** For git's `--stdin`: what `tips` reach and `others` do not. */
export function revisions(tips: Iterable<string>, others: Iterable<string> = []): string {
  return [...tips, ...[...others].map((id) => `^${id}`)].map((line) => `${line}\n`).join("");
}
