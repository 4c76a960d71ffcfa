// Fills the sandbox's own hooks folders from the host's, and says if commits would go unchecked.

import { readRecord } from "../../branches/record.ts";
import { formatGitConfig } from "../../git/config.ts";
import { messageOf } from "../../host/errors.ts";
import type { Host } from "../../host/host.ts";
import { basename, below, dirname, isWithin, join, rebase } from "../../host/paths.ts";
import { printableLine, shellQuote } from "../../host/text.ts";
import { type Bind, HOOKS_CONFIG, standIns } from "../../plan/mounts.ts";
import type { Plan } from "../../plan/plan.ts";
import { gitLayout } from "../../project/git-layout.ts";
import { isHidden } from "../../project/hidden.ts";
import {
  type HookFiles,
  portableHook,
  readHooks,
  refreshHooks,
  textFile,
} from "../../project/hook-files.ts";
import { type Project, projectAt } from "../../project/identity.ts";
import { tellOnce } from "../../project/tell-once.ts";
import { hookNotices, hooksPathIn } from "./hook-notices.ts";

/** `hooks` is the mount over the repository's own hooks folder. */
export async function copyHooks(host: Host, project: Project, plan: Plan, hooks: Bind) {
  const origin = await originOf(host, project);
  const notices: string[] = [];

  function filesFor({ target }: Bind, folder: string | undefined): HookFiles {
    if (!folder) return new Map();
    const { files, unread } = readHooks(folder);
    notices.push(...unread.map((path) => unreadNotice(join(folder, path))));
    const shown = [...files].filter(([path]) => !isKeptOut(plan, join(target, path)));
    return new Map(shown.map(([path, file]) => [path, portableHook(file)]));
  }

  for (const mount of [hooks, ...standIns(plan, "husky")]) {
    const folders = new Set([origin && counterpart(mount, project, origin), mount.target]);
    const originals = new Map([...folders].flatMap((folder) => [...filesFor(mount, folder)]));
    if (mount === hooks && project.branch && origin) {
      // A clone has none of the checkout's settings.
      const path = await hooksPathIn(host, join(commonDirOf(origin) ?? origin.root, "config"));
      const config = path &&
        formatGitConfig([["core.hooksPath", rebase(path, origin.root, project.root)]]);
      if (config) originals.set(HOOKS_CONFIG, textFile(config));
    }
    const inherited = () =>
      filesFor(mount, origin && rebase(mount.source, project.stateDir, origin.stateDir));
    await refreshHooks(mount.source, originals, inherited).catch((error) =>
      notices.push(
        `The sandbox's git hooks could not be brought up to date: ${messageOf(error)}\n` +
          `Run \`asylum stop\`, then \`sudo rm -r ${shellQuote(mount.source)}\`.`,
      )
    );
  }
  notices.push(...await hookNotices(host, plan, hooks));
  tellOnce(host, project, "hooks", notices.join("\n"));
}

/** The checkout that a branch sandbox or a linked worktree was made from. */
async function originOf(host: Host, project: Project): Promise<Project | undefined> {
  if (project.branch) return readRecord(project).repo ? undefined : project.branch.of;
  const layout = gitLayout(project.root);
  if (layout.kind !== "repository" || layout.gitDir === layout.commonDir) return undefined;
  const isBare = basename(layout.commonDir) !== ".git";
  return isBare ? undefined : await projectAt(host, dirname(layout.commonDir));
}

/** The folder that is to `origin` what the mount's target is to `project`. */
function counterpart({ standIn, target }: Bind, project: Project, origin: Project) {
  if (standIn === "husky") return rebase(target, project.root, origin.root);
  const commonDir = commonDirOf(origin);
  return commonDir && join(commonDir, "hooks");
}

function commonDirOf({ root }: Project): string | undefined {
  const layout = gitLayout(root);
  return layout.kind === "repository" ? layout.commonDir : undefined;
}

function isKeptOut({ root, hide }: Plan, path: string): boolean {
  return isWithin(root, path) && isHidden(hide, below(root, path));
}

function unreadNotice(path: string): string {
  return `${printableLine(path)} is too large or cannot be read, so the sandbox has no copy of ` +
    "it. Move it out of the hooks, or make it readable.";
}
