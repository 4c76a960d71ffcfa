// `checkpoints.keep` and `checkpoints.skip`. A launch stores the approved ones, so that no later
// checkpoint depends on a config file that the sandbox has rewritten.

import ignore from "ignore";
import * as v from "valibot";
import { StateFile } from "../../host/state.ts";
import type { Project } from "../../project/identity.ts";
import { checkpointsPath } from "../activity.ts";
import { pathOf } from "../layout.ts";

const Rules = v.object({ keep: v.array(v.string()), skip: v.array(v.string()) });

export type Rules = v.InferOutput<typeof Rules>;

function rulesFile(project: Project): StateFile<typeof Rules> {
  return new StateFile(checkpointsPath(project, "rules.json"), 1, Rules);
}

export function readRules(project: Project): Rules {
  return rulesFile(project).read() ?? { keep: [], skip: [] };
}

export function saveRules(project: Project, { keep, skip }: Rules): void {
  const isSame = JSON.stringify(readRules(project)) === JSON.stringify({ keep, skip });
  if (!isSame) rulesFile(project).write({ keep, skip });
}

/** Takes keys of the project's files. That of a folder ends with a slash. */
export class Overrides {
  readonly keeps;
  readonly skips;
  /** Differs if the rules do. */
  readonly stamp;
  /** How the patterns of `keep` that name a folder begin, up to their first wildcard. */
  private stems;

  constructor({ keep, skip }: Rules) {
    this.keeps = matcher(keep);
    this.skips = matcher(skip);
    this.stamp = keep.length + skip.length > 0 ? JSON.stringify([keep, skip]) : "";
    this.stems = keep.flatMap((pattern) => pattern.match(/^\/?([^!*?[\\]+\/)(?=.)/)?.[1] ?? []);
  }

  /** Whether to look into a folder that is otherwise left out. */
  mayKeepIn(folder: string): boolean {
    const path = pathOf(folder);
    return this.stems.some((stem) => stem.startsWith(path) || path.startsWith(stem));
  }
}

function matcher(patterns: string[]): (key: string) => boolean {
  if (patterns.length === 0) return () => false;
  // So that a folder is judged as a whole, and not each file in it.
  const usable = patterns.map((pattern) => pattern.replace(/^(!?)\/?(.+)\/\*\*$/, "$1/$2/"));
  const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(usable);
  return (key) => rules.ignores(pathOf(key));
}
