import { attempt } from "../host/attempt.ts";
import { lstat } from "../host/files.ts";
import { tryGit } from "../git/run.ts";
import type { Host } from "../host/host.ts";
import { below, join } from "../host/paths.ts";
import { gitLayout } from "../project/git-layout.ts";
import { stampOf } from "../guard/scan.ts";
import { fields } from "../git/repository.ts";
import { lineage, sourceOf } from "./layout.ts";
import type { StatCache } from "./stat-cache.ts";
import { isRoutine } from "./policy.ts";
import type { Walk } from "./walk.ts";

/** With more, listing everything is quicker than matching them all. */
const MOST_PATHSPECS = 50;

export class Tracked {
  /** For the next snapshot, which then need not start git. */
  answers = new Map<string, string[]>();
  private known: Map<string, string[]>;

  constructor(private host: Host, private root: string, last?: StatCache) {
    this.known = new Map(last?.tracked);
  }

  /** The keys of the files that git tracks among what the walk took for generated. */
  async amongLeftOut(walk: Walk): Promise<string[]> {
    const checkouts = new Set(walk.checkouts);
    const generated = [...walk.leftOut].flatMap(([key, reason]) => isRoutine(reason) ? key : []);
    const groups = Map.groupBy(generated, (key) => lineage(key).find((up) => checkouts.has(up)));
    const tracked: string[][] = [];
    for (const [checkout, keys] of groups) {
      if (checkout === undefined) continue;
      const paths = await this.listIndex(
        sourceOf(this.root, checkout),
        keys.map((key) => below(checkout, key)),
      );
      tracked.push(paths.map((path) => `${checkout}/${path}`));
    }
    return tracked.flat();
  }

  /** Names only: git reads no file's content for this, so no filter runs. */
  private async listIndex(folder: string, paths: string[]): Promise<string[]> {
    const layout = attempt(() => gitLayout(folder));
    if (layout?.kind !== "repository") return [];
    const index = attempt(() => lstat(join(layout.gitDir, "index")));
    if (!index) return [];
    const stamp = stampOf(index);
    const question = JSON.stringify([folder, stamp, paths]);
    let answer = this.known.get(question);
    if (!answer) {
      const place = [`--git-dir=${layout.gitDir}`, `--work-tree=${folder}`, "--literal-pathspecs"];
      const args = [
        ...place,
        "ls-files",
        "-z",
        "--",
        ...paths.length > MOST_PATHSPECS ? [] : paths,
      ];
      const outcome = await tryGit(this.host, args, {
        cwd: folder,
        env: { GIT_NO_LAZY_FETCH: "1", GIT_ALLOW_PROTOCOL: "none" },
        // The repository's config can include a pipe that nobody writes.
        signal: AbortSignal.timeout(10_000),
      });
      if (!outcome.ok) return [];
      const wanted = new Set(paths);
      answer = fields(outcome).filter((path) =>
        isSound(path) && lineage(path).some((up) => wanted.has(up))
      );
    }
    if (stamp) this.answers.set(question, answer);
    return answer;
  }
}

/** The sandbox can write the index, and so any path into it. */
function isSound(path: string): boolean {
  return !/(^|\/)(\.{0,2}|\.git(modules)?)(\/|$)/i.test(path);
}
