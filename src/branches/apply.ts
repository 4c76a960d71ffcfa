// Brings a branch sandbox's commits into the user's repository. Only refs and objects change there.

import { writeAtomically } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { checkoutOf } from "../project/identity.ts";
import { Checkout } from "./checkout.ts";
import type { BranchView } from "./view.ts";

export interface Applied {
  outcome: "nothing" | "created" | "advanced" | "checked-out" | "diverged";
  tip: string;
  commits: number;
  /** What the new commits change. */
  paths: string[];
}

/** Where the commits go when the user's branch cannot be moved. */
export function trackingName(name: string): string {
  return `asylum/${name}`;
}

export async function applyBranch(
  view: BranchView,
  { dryRun }: { dryRun: boolean },
): Promise<Applied> {
  const { name, base } = view.record;
  const checkout = new Checkout(
    view.host,
    checkoutOf(view.project),
    "Run `git init` there, then apply again.",
  );
  const tip = await view.tip();
  const current = await checkout.commit(`refs/heads/${name}`);
  const outcome = await decide(view, checkout, tip, current);
  if (outcome === "nothing") {
    if (!dryRun) view.noteApplied(tip);
    return { outcome, tip, commits: 0, paths: [] };
  }
  const since = current && outcome !== "diverged" ? current : base;
  const counted = await view.git(["rev-list", "--count", tip, `^${since}`]);
  const paths = await view.pathsBetween(since, tip);
  if (!dryRun) {
    await fetch(view, checkout, tip);
    const update = ["update-ref", "--create-reflog", "-m", "asylum apply"];
    await checkout.git(
      outcome === "created" || outcome === "advanced"
        // Passing the old value keeps a commit that the user makes meanwhile from being lost.
        ? [...update, `refs/heads/${name}`, tip, current ?? ""]
        : [...update, `refs/remotes/${trackingName(name)}`, tip],
    );
    view.noteApplied(tip);
  }
  return { outcome, tip, commits: Number(counted.stdout), paths };
}

async function decide(
  view: BranchView,
  checkout: Checkout,
  tip: string,
  current: string | undefined,
): Promise<Applied["outcome"]> {
  if (
    current && await checkout.query(["merge-base", "--is-ancestor", tip, current]) !== undefined
  ) {
    return "nothing";
  }
  if (tip === view.record.base && await checkout.commit(tip)) return "nothing";
  if (current && !await view.contains(tip, current)) return "diverged";
  // A checked-out branch is not moved: its files would be stale, and updating them runs filters.
  const { stdout } = await checkout.git(["worktree", "list", "--porcelain"]);
  if (stdout.split("\n").includes(`branch refs/heads/${view.record.name}`)) return "checked-out";
  return current ? "advanced" : "created";
}

/** Git hashes each object again and checks its form, so a forged or malformed one is refused. */
async function fetch(view: BranchView, checkout: Checkout, tip: string): Promise<void> {
  writeAtomically(join(view.path, "refs/tip"), `${tip}\n`);
  await checkout.git([
    ...["-c", "fetch.fsckObjects=true", "-c", "core.alternateRefsCommand=true", "fetch", "--quiet"],
    ...["--no-tags", "--no-recurse-submodules", "--no-auto-gc", "--no-write-fetch-head"],
    ...["--upload-pack=git-upload-pack", view.path, "refs/tip"],
  ]);
  // Check that no object is missing: a fetch from a shallow clone succeeds even if some are.
  await checkout.git(["rev-list", "--quiet", "--objects", tip, "--not", "--all"]);
}
