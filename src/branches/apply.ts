// Brings a branch sandbox's commits into the user's repository. Only refs and objects change there.

import { writeAtomically } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { checkoutOf } from "../project/identity.ts";
import { Checkout, lines, revisions } from "./checkout.ts";
import { lfsInNeither, lfsOnlyInClone, receiveLfs } from "./lfs/transfer.ts";
import { ALL_OBJECTS, LIST_OBJECTS } from "./pack.ts";
import type { BranchView } from "./view.ts";

export interface Applied {
  outcome: "nothing" | "created" | "advanced" | "checked-out" | "diverged" | "rewritten";
  tip: string;
  commits: number;
  /** What the new commits change. */
  paths: string[];
  /** How many Git LFS files were brought in, and the paths of those whose content was not found. */
  lfs: { brought: number; lacking: string[] };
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
  const since = current && await view.contains(tip, current) ? current : base;
  const commits = await view.count(tip, [since, ...view.record.synced]);
  const outcome = commits === 0 && await checkout.commit(tip)
    ? "nothing"
    : await decide(view, checkout, tip, current);
  const content = await lfsOnlyInClone(view, [tip, ...view.record.applied]);
  const lacking = (await lfsInNeither(view, tip)).map(({ path }) => path);
  const lfs = { brought: content.length, lacking: [...new Set(lacking)] };
  // Before any ref, so that no branch of the user's points to content that has yet to arrive.
  if (!dryRun) await receiveLfs(checkout, view, content);
  if (outcome === "nothing") {
    if (!dryRun) view.noteApplied(tip);
    return { outcome, tip, commits: 0, paths: [], lfs };
  }
  const own = new Set(await view.pathsBetween(await view.startOfWork([tip]), tip));
  const paths = (await view.pathsBetween(since, tip)).filter((path) => own.has(path));
  if (!dryRun) {
    await (await checkout.promisor() ? fetchPartial : fetch)(view, checkout, tip);
    const update = ["update-ref", "--create-reflog", "-m", "asylum apply"];
    await checkout.git(
      outcome === "created" || outcome === "advanced"
        // Passing the old value keeps a commit that the user makes meanwhile from being lost.
        ? [...update, `refs/heads/${name}`, tip, current ?? ""]
        : [...update, `refs/remotes/${trackingName(name)}`, tip],
    );
    view.noteApplied(tip);
  }
  return { outcome, tip, commits, paths, lfs };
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
  if (current && !await view.contains(tip, current)) {
    return view.record.applied.includes(current) ? "rewritten" : "diverged";
  }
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

/** A fetch takes it that whoever has a commit has its files, which a partial clone need not. */
async function fetchPartial(view: BranchView, checkout: Checkout, tip: string): Promise<void> {
  const present = new Set(lines(await checkout.git(ALL_OBJECTS)));
  const known = view.knownTips().filter((id) => present.has(id));
  const commits = await view.git(["rev-list", "--ignore-missing", "--stdin"], {
    input: revisions([tip], known),
  });
  const listed = await view.git([...LIST_OBJECTS, "--no-walk"], { input: commits.bytes });
  const input = revisions(lines(listed).filter((id) => !present.has(id)));
  const pack = await view.git(["pack-objects", "--quiet", "--stdout"], { input });
  await checkout.git(["index-pack", "--strict", "--stdin"], { input: pack.bytes });
  const whole = ["--quiet", "--objects", "--missing=allow-promisor"];
  await checkout.git(["rev-list", ...whole, tip, "--not", "--all"]);
}
