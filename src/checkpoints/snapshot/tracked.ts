import { listNames } from "../../git/run.ts";
import { stampOf } from "../../guard/scan.ts";
import { attempt } from "../../host/errors.ts";
import { lstat } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { below, join } from "../../host/paths.ts";
import { inline, printableLine } from "../../host/text.ts";
import { gitLayout } from "../../project/git-layout.ts";
import { lineage, sourceOf } from "../layout.ts";
import { isGeneratedReason } from "../policy.ts";
import type { StatCache } from "./stat-cache.ts";
import type { Walk } from "./walk.ts";

/** With more pathspecs than this, listing the whole index is quicker than matching them. */
const MAX_PATHSPECS = 50;

/**
 * The keys of the files that git tracks among what the walk left out as generated. `listings` is
 * for the stat cache: with it, the next snapshot starts no git while the index is unchanged.
 */
export async function findTracked(host: Host, root: string, walk: Walk, last?: StatCache) {
  const checkouts = new Set(walk.checkouts);
  const generated = [...walk.leftOut].flatMap(([key, reason]) =>
    isGeneratedReason(reason) ? key : []
  );
  const groups = Map.groupBy(generated, (key) => lineage(key).find((up) => checkouts.has(up)));
  const cached = new Map(last?.tracked);
  const listings: StatCache["tracked"] = [];
  const keys: string[][] = [];
  for (const [checkout, group] of groups) {
    if (checkout === undefined) continue;
    const folder = sourceOf(root, checkout);
    const layout = attempt(() => gitLayout(folder));
    if (layout?.kind !== "repository") continue;
    const index = attempt(() => lstat(join(layout.gitDir, "index")));
    if (!index) continue;
    const stamp = stampOf(index);
    const paths = group.map((key) => below(checkout, key));
    const query = JSON.stringify([folder, stamp, paths]);
    const tracked = cached.get(query) ?? await listIndex(host, layout.gitDir, folder, paths);
    if (!tracked) {
      host.terminal.warnOnce(
        `git could not list the files that it tracks in ${
          printableLine(folder)
        }, so the checkpoint leaves out any ` +
          `in ${inline(paths.map(printableLine), 3)}.\nSee what \`git ls-files\` says there.`,
      );
      continue;
    }
    if (stamp) listings.push([query, tracked]);
    keys.push(tracked.map((path) => `${checkout}/${path}`));
  }
  return { keys: keys.flat(), listings };
}

/** Undefined if git fails. Git reads no file's content for this, so no filter runs. */
async function listIndex(host: Host, gitDir: string, folder: string, paths: string[]) {
  const pathspecs = paths.length > MAX_PATHSPECS ? [] : paths;
  const args = ["--literal-pathspecs", "ls-files", "-z", "--", ...pathspecs];
  const { ok, names } = await listNames(host, gitDir, folder, args);
  if (!ok) return undefined;
  const wanted = new Set(paths);
  return names.filter((path) => isSafePath(path) && lineage(path).some((up) => wanted.has(up)));
}

/** The sandbox can write the index, and so any path into it. */
function isSafePath(path: string): boolean {
  return !/(^|\/)(\.{0,2}|\.git(modules)?)(\/|$)/i.test(path);
}
