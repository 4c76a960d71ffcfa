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
  private options: RunOptions;

  constructor(private host: Host, { root }: Project, nextStep: string) {
    const layout = gitLayout(root);
    if (layout.kind !== "repository") {
      throw new UsageError(`${root} is not the top of a git repository.`, nextStep);
    }
    this.gitDir = layout.gitDir;
    this.options = { cwd: root, env: LOCAL_ONLY };
  }

  git(args: string[]): Promise<Outcome> {
    return git(this.host, [`--git-dir=${this.gitDir}`, ...args], this.options);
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
