// Which of git's folders the sandbox needs, and which of them it must not write.

import type { Host } from "../host/host.ts";
import { isWithin } from "../host/paths.ts";
import type { Facts } from "../plan/mounts.ts";
import { gitLayout, protectedFolders, siblingWorktrees } from "../project/git-layout.ts";
import { type Project, refusal } from "../project/identity.ts";

export function gitFolders(host: Host, { root, branch }: Project, notices: string[]): Facts["git"] {
  // Host git never runs in a private clone, and nothing outside it is the clone's business.
  if (branch) return { outside: [], readOnly: [] };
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
  };
}
