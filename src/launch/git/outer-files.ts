// A project in a subfolder sees, in place of the rest of the repository, a read-only folder with
// only what git and its hooks need. That comes from the index, so none of it is untracked.

import { listNames, readBlob } from "../../git/run.ts";
import type { Host } from "../../host/host.ts";
import {
  abbreviateHome,
  ancestry,
  below,
  dirname,
  isWithin,
  join,
  resolve,
} from "../../host/paths.ts";
import { printableLine } from "../../host/text.ts";
import type { Bind } from "../../plan/mounts.ts";
import type { Plan } from "../../plan/plan.ts";
import { gitLayout } from "../../project/git-layout.ts";
import { isHidden } from "../../project/hidden.ts";
import { type HookFiles, refreshHooks, textFile } from "../../project/hook-files.ts";
import type { Project } from "../../project/identity.ts";
import { tellOnce } from "../../project/tell-once.ts";
import { hooksPathIn } from "./hook-notices.ts";

const HOOK_CONFIGS = [".husky", ".pre-commit-config.y*ml", ".lefthook", ".config/lefthook.*"]
  .concat("lefthook.*", ".lefthook.*");
const MOST_FILES = 100;

/** `outer` is the mount at the top of the work tree, and `sparse` that of git's sparse patterns. */
export async function fillOuterFolder(
  host: Host,
  project: Project,
  plan: Plan,
  { outer, sparse }: { outer: Bind; sparse: Bind },
): Promise<void> {
  const top = outer.target;
  // In place, because a file that is replaced leaves the old one mounted.
  Deno.writeTextFileSync(sparse.source, sparsePattern(below(top, plan.root)));
  const layout = gitLayout(top);
  if (layout.kind !== "repository") return;
  const { gitDir, commonDir } = layout;

  const hooksPath = await hooksPathIn(host, join(commonDir, "config"));
  const hooks = hooksPath ? [resolve(top, hooksPath)] : [];
  const literal = ancestry(dirname(plan.root))
    .flatMap((folder) => [join(folder, ".gitignore"), join(folder, ".gitattributes")])
    .concat(hooks).filter((path) => path !== top && isWithin(top, path))
    .map((path) => `:(literal)${below(top, path)}`);
  const args = ["ls-files", "--stage", "-z", "--", ...HOOK_CONFIGS, ...literal];
  const entries = (await listNames(host, gitDir, top, args)).names.flatMap((line) => {
    const [, mode, id = "", path = ""] = line.match(/^100(644|755) (\w+) 0\t(.+)$/) ?? [];
    return mode && hasRoom(plan, top, path) && !isHidden(plan.hide, path) ? { mode, id, path } : [];
  });
  const files: HookFiles = new Map();
  await Promise.all(
    entries.slice(0, MOST_FILES).map(async ({ mode, id, path }) => {
      const bytes = await readBlob(host, gitDir, id);
      if (bytes) files.set(path, { bytes, isProgram: mode === "755" });
    }),
  );
  if (gitDir !== join(top, ".git")) files.set(".git", textFile(`gitdir: ${gitDir}\n`));
  await refreshHooks(outer.source, files, () => new Map());

  const name = printableLine(abbreviateHome(host.home, top));
  tellOnce(
    host,
    project,
    "outer-repository",
    `This project is a folder of the repository ${name}. So that git works, the sandbox can read ` +
      "and change all of its history, though not its other files. `asylum undo` does not take " +
      "back commits there.\nTo keep git out, add `hide: [.git/]` to .asylum.",
  );
}

/** Matches that one folder, whatever its name holds. */
export function sparsePattern(folder: string): string {
  return `/${folder.replace(/[\\*?[ ]/g, "\\$&").replaceAll("\n", "?")}/\n`;
}

/** The sandbox can write the index, and so any path into it. */
function hasRoom({ mounts }: Plan, top: string, name: string): boolean {
  if (/(^|\/)(\.{0,2}|\.git)(\/|$)/i.test(name)) return false;
  const path = join(top, name);
  return !mounts.some(({ target }) =>
    !isWithin(target, top) && (isWithin(target, path) || isWithin(path, target))
  );
}
