// Which of git's folders the sandbox needs, which it must not write, and which it has its own of.

import type { Config } from "../../config/settings.ts";
import { lstat } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { dirname, isWithin, join } from "../../host/paths.ts";
import type { Facts, StandIn } from "../../plan/mounts.ts";
import {
  canCover,
  gitLayout,
  protectedFolders,
  siblingWorktrees,
} from "../../project/git-layout.ts";
import { isHidden } from "../../project/hidden.ts";
import { findHookSetup, type HookManager, type HookSetup } from "../../project/hook-managers.ts";
import { type Project, refusal } from "../../project/identity.ts";
import { outerRepository, SPARSE_PATTERNS } from "../../project/outer-repository.ts";

type Own = NonNullable<Facts["git"]["own"]>[number];

export function gitFolders(
  host: Host,
  { root, branch }: Project,
  config: Config,
  notices: string[],
): Facts["git"] {
  // Host git never runs in a private clone, and nothing outside it is the clone's business.
  if (branch) return { outside: [], readOnly: [], own: ownHooks(root, join(root, ".git")) };
  const layout = gitLayout(root);
  if (layout.kind === "none") return outerFolders(host, root, config);
  const folder = layout.kind === "repository" ? layout.commonDir : layout.target;
  if (layout.kind === "unconfirmed" || refusal(host, folder)) {
    notices.push(
      `.git leads to ${folder}, which does not name this project as its worktree, so it is not ` +
        "shared and git will not work inside. If it is yours, share it with -v.",
    );
    return { outside: [], readOnly: [] };
  }
  return {
    outside: isWithin(root, folder) ? [] : [folder],
    // The other worktrees are missing inside, so `git worktree prune` would forget them.
    readOnly: [...protectedFolders(root), ...siblingWorktrees(root, folder)],
    own: ownHooks(root, folder),
  };
}

/** Those that install hooks in the folders that the sandbox has its own of. */
export function hookManagersOf({ root }: Project, { own = [] }: Facts["git"]): HookManager[] {
  const pathOf = (kind: StandIn) => own.find(({ standIn }) => standIn === kind)?.path;
  const hooks = pathOf("hooks");
  return hooks ? findHookSetup(pathOf("outer") ?? root, dirname(hooks)).managers : [];
}

/** None if the user keeps git out, or has shared the whole work tree. */
export function wantedOuterRepository(host: Host, root: string, { hide, volumes }: Config) {
  const outer = outerRepository(host, root);
  if (!outer || isHidden(hide, ".git/")) return undefined;
  return volumes.some(({ target }) => isWithin(target, outer.top)) ? undefined : outer;
}

/** For a project that is a subfolder of a repository. */
function outerFolders(host: Host, root: string, config: Config): Facts["git"] {
  const outer = wantedOuterRepository(host, root, config);
  if (!outer || "refused" in outer) return { outside: [], readOnly: [] };
  const { top, gitDir, commonDir } = outer;
  const siblings = siblingWorktrees(root, commonDir).filter((folder) => folder !== gitDir);
  return {
    outside: [commonDir],
    readOnly: [...protectedFolders(top), ...siblings],
    own: [
      { path: top, standIn: "outer" },
      { path: join(gitDir, SPARSE_PATTERNS), standIn: "sparse" },
      // Always, so that a hook which needs the missing files is named.
      ...hookStandIns(findHookSetup(top, commonDir), commonDir)
        .filter(({ path, standIn }) =>
          standIn !== "husky" || isWithin(root, path) || path === join(top, ".husky/_")
        ),
    ],
  };
}

/** Installers need hooks that they can write, and the host's git must not run those. */
function ownHooks(top: string, commonDir: string): Own[] {
  const setup = findHookSetup(top, commonDir);
  return setup.managers.length > 0 || setup.hasLfs ? hookStandIns(setup, commonDir) : [];
}

function hookStandIns({ managers, huskyFolders }: HookSetup, commonDir: string): Own[] {
  const [hooks, checksum] = [join(commonDir, "hooks"), join(commonDir, "info/lefthook.checksum")];
  if (!lstat(commonDir)?.isDirectory || !canCover(hooks, "isDirectory")) return [];
  return [
    { path: hooks, standIn: "hooks" },
    ...huskyFolders.filter((path) => canCover(path, "isDirectory"))
      .map((path) => ({ path, standIn: "husky" } as const)),
    // With one checksum for both, whichever side saw a new config second would install nothing.
    ...managers.includes("lefthook") && canCover(checksum, "isFile")
      ? [{ path: checksum, standIn: "checksum" } as const]
      : [],
  ];
}
