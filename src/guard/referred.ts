// The user's own git config may run or include files in the project, which the sandbox can write.

import type { GitSetting } from "../git/config.ts";
import { listSettings } from "../git/run.ts";
import { attempt } from "../host/errors.ts";
import { readText, realPathSoFar } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { basename, dirname, expandHome, isWithin, resolve } from "../host/paths.ts";
import type { Baseline } from "./baseline.ts";
import { parseConfig } from "./git-config.ts";
import { isHarmless } from "./harmless.ts";
import type { Inventory } from "./inventory.ts";

/** Git's own limit. */
const MAX_INCLUDE_DEPTH = 10;

/** Spares starting git for the config of an ordinary clone. */
const ORDINARY_LINE =
  /^\s*(\[(core|user|(remote|branch|submodule) "[^"]*")\]|(repositoryformatversion|filemode|bare|logallrefupdates|ignorecase|precomposeunicode|worktree|name|email|url|fetch|remote|merge|active) = .*)?$/;

const TRUSTING = { isUnguarded: () => false, isOwnWorktree: () => true };

/** The paths returned need not exist yet. The first of `roots` is the project, in the work tree `top`. */
export async function referredPaths(
  host: Host,
  roots: [string, ...string[]],
  top: string,
  inventory: Inventory,
): Promise<Baseline["referred"]> {
  const found = new References(host);
  for (const [file, role] of inventory.files) {
    if (role === "config") await found.followFile(file, worktreeOf(top, file), MAX_INCLUDE_DEPTH);
  }
  for (const setting of await listSettings(host, "/", ["--global"])) {
    for (const path of pathsIn(host, setting, top)) found.run.add(path);
  }
  return found.below(roots);
}

/** Watches what `setting` refers to as well, now that it is the user's own in the config `file`. */
export async function addReferred(
  host: Host,
  baseline: Baseline,
  file: string,
  setting: GitSetting,
) {
  const { territory, referred } = baseline;
  const found = new References(host, new Set(referred.included), new Set(referred.run));
  await found.followSetting(setting, file, worktreeOf(territory[0]!, file), MAX_INCLUDE_DEPTH);
  baseline.referred = found.below(territory);
}

function worktreeOf(root: string, config: string): string {
  const gitDir = dirname(config);
  return basename(gitDir) === ".git" && isWithin(root, gitDir) ? dirname(gitDir) : root;
}

class References {
  constructor(
    private host: Host,
    private included = new Set<string>(),
    readonly run = new Set<string>(),
  ) {}

  async followFile(file: string, worktree: string, depth: number): Promise<void> {
    const real = attempt(() => realPathSoFar(file)) ?? file;
    if (real !== file || depth < MAX_INCLUDE_DEPTH) this.included.add(file).add(real);
    const text = attempt(() => readText(file)) ?? "";
    if (depth === 0 || text.split("\n").every((line) => ORDINARY_LINE.test(line))) return;
    for (const setting of await parseConfig(this.host, text).catch(() => []) ?? []) {
      await this.followSetting(setting, file, worktree, depth);
    }
  }

  async followSetting(setting: GitSetting, file: string, worktree: string, depth: number) {
    if (/^include(if\..*)?\.path$/.test(setting[0])) {
      const next = resolve(dirname(file), expandHome(this.host.home, setting[1]));
      await this.followFile(next, worktree, depth - 1);
    } else for (const path of pathsIn(this.host, setting, worktree)) this.run.add(path);
  }

  below(roots: string[]): Baseline["referred"] {
    const isWritable = (path: string) => roots.some((top) => path !== top && isWithin(top, path));
    return {
      included: [...this.included].filter(isWritable),
      run: [...this.run].filter(isWritable),
    };
  }
}

/** The hooks folder, or the words of a command that look like a script. */
function pathsIn(host: Host, [key, value]: GitSetting, worktree: string): string[] {
  if (isHarmless(key, value, TRUSTING)) return [];
  const words = key === "core.hookspath"
    ? [value]
    : value.split(/[\s"'`;|&()<>=!]+/).filter((word) => /^\.\/.*\w$|\w[/.]\w+$/.test(word));
  return words.map((word) => resolve(worktree, expandHome(host.home, word)));
}
