// Which of git's folders the sandbox needs, which it must not write, and which it has its own of.

import { attempt } from "../host/errors.ts";
import { lstat, realPathSoFar } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { dirname, isWithin, join } from "../host/paths.ts";
import type { Facts } from "../plan/mounts.ts";
import { gitLayout, protectedFolders, siblingWorktrees } from "../project/git-layout.ts";
import { findHookSetup } from "../project/hook-managers.ts";
import { type Project, refusal } from "../project/identity.ts";

export function gitFolders(host: Host, { root, branch }: Project, notices: string[]): Facts["git"] {
  // Host git never runs in a private clone, and nothing outside it is the clone's business.
  if (branch) return { outside: [], readOnly: [], own: ownHooks(root, join(root, ".git")) };
  const layout = gitLayout(root);
  if (layout.kind === "none") return { outside: [], readOnly: [] };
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

/** Installers need hooks that they can write, and the host's git must not run those. */
function ownHooks(top: string, commonDir: string): Facts["git"]["own"] {
  const { managers, huskyFolders, hasLfs } = findHookSetup(top, commonDir);
  if (managers.length === 0 && !hasLfs) return [];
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

/** Whether `path` is missing or of that type, and lies behind no link. */
function canCover(path: string, type: "isFile" | "isDirectory"): boolean {
  const isReal = attempt(() => realPathSoFar(path)) === path;
  return isReal && lstat(path)?.[type] !== false && lstat(dirname(path))?.isDirectory !== false;
}
