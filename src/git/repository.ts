// A bare repository of asylum's own. Git reads no config here but ours, so whatever a project's
// .gitattributes name, there is no filter or driver to run.

import { DISK_FULL, Failure } from "../host/errors.ts";
import { lstat, makePrivateFolder, writeAtomically } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import type { Lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { captured, collect, type Outcome, type RunOptions, spawn } from "../host/process.ts";
import { lastLines } from "../host/text.ts";

const INHERITED = /^(PATH|TMPDIR|DEVELOPER_DIR|GIT_EXEC_PATH|LD_LIBRARY_PATH)$/;

const CONFIG = `[core]
	bare = true
	protectNTFS = false
	protectHFS = false
	bigFileThreshold = 16m
[gc]
	auto = 0
`;

const SHA256_CONFIG =
  "[core]\n\trepositoryformatversion = 1\n[extensions]\n\tobjectformat = sha256\n";

type GitOptions = Pick<RunOptions, "input" | "cwd" | "env" | "signal">;

export class Repository {
  /** Disposing of the repository releases `held`. */
  constructor(readonly host: Host, readonly path: string, private held: Lock) {}

  [Symbol.dispose](): void {
    this.held[Symbol.dispose]();
  }

  /** Avoids `git init`, which is one more process and may choose another format for refs. */
  create({ sha256 = false } = {}): void {
    if (lstat(join(this.path, "HEAD"))) return;
    for (const name of ["objects/pack", "refs"]) makePrivateFolder(join(this.path, name));
    writeAtomically(join(this.path, "config"), CONFIG + (sha256 ? SHA256_CONFIG : ""));
    writeAtomically(join(this.path, "HEAD"), "ref: refs/heads/none\n");
  }

  /** Starts git with all three streams piped. */
  start(args: string[], { cwd = this.path, env, signal }: GitOptions = {}): Deno.ChildProcess {
    const inherited = Object.entries(this.host.env).filter(([name]) => INHERITED.test(name));
    return spawn("git", args, {
      ...captured(""),
      cwd,
      signal,
      clearEnv: true,
      env: {
        ...Object.fromEntries(inherited),
        GIT_DIR: this.path,
        GIT_CONFIG_NOSYSTEM: "1",
        GIT_ATTR_NOSYSTEM: "1",
        GIT_LITERAL_PATHSPECS: "1",
        ...env,
      },
    });
  }

  tryGit(args: string[], options: GitOptions = {}): Promise<Outcome> {
    return collect(this.start(args, options), options.input ?? "");
  }

  async git(args: string[], options?: GitOptions): Promise<Outcome> {
    const outcome = await this.tryGit(args, options);
    if (!outcome.ok) throw this.failure(outcome.stderr);
    return outcome;
  }

  failure(stderr: string): Failure {
    const detail = lastLines(stderr.replace(/^fast-import: dumping crash report.*\n/m, ""), 4);
    return DISK_FULL.test(stderr)
      ? new Failure(`The disk that holds ${this.path} is full.`, "Free some space, then try again.")
      : new Failure(`git failed in ${this.path}: ${detail}`, "Fix what git names, then try again.");
  }
}

/** The fields of output made with `-z`. */
export function fields({ stdout }: Outcome): string[] {
  return stdout.split("\0").slice(0, -1);
}
