// Looks at the host and the project for what the plan depends on. Changes nothing, starts nothing.

import { agentFolder, allAgents } from "../agents/catalog.ts";
import type { Config } from "../config/settings.ts";
import { attempt } from "../host/errors.ts";
import { lstat, readText } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { isWithin, join } from "../host/paths.ts";
import type { Facts } from "../plan/mounts.ts";
import { gitLayout, protectedFolders, siblingWorktrees } from "../project/git-layout.ts";
import { findHidden } from "../project/hidden.ts";
import { type Project, refusal } from "../project/identity.ts";
import { type PackageScan, scanPackages } from "../project/packages.ts";

/** `notices` say what was found and left out. */
export function gatherFacts(host: Host, project: Project, config: Config) {
  const { shadowNodeModules } = config.features;
  const wantsPackages = shadowNodeModules || config.onboarding.npm;
  const packages = wantsPackages ? scanPackages(project.root) : { folders: [], lockfiles: [] };
  const notices = packages.notice ? [packages.notice] : [];
  const facts = {
    project,
    stateDir: host.stateDir,
    user: { name: userName(host), uid: host.uid, gid: host.gid, home: host.home },
    agentFolders: allAgents(config).flatMap((agent) => {
      const target = agent.mountPoint(host.home);
      return target ? [{ source: agentFolder(host, agent), target }] : [];
    }),
    shadowed: shadowNodeModules ? shadowed(host, project, packages, notices) : [],
    hidden: findHidden(project.root, config.hide),
    git: gitFolders(host, project, notices),
  };
  return { facts, packages, notices };
}

function userName({ uid, env }: Host): string {
  if (uid === 0) return "root";
  // macOS and directory services keep their users elsewhere, and then the variables say who it is.
  const entry = readText("/etc/passwd", { limit: Infinity })?.split("\n")
    .map((line) => line.split(":")).find((fields) => fields[2] === String(uid));
  const name = entry?.[0] ?? env.USER ?? env.LOGNAME ?? "";
  return /^[^\s:#+-][^:\n]*$/.test(name) && name !== "root" ? name : "user";
}

function shadowed(host: Host, { root }: Project, { folders }: PackageScan, notices: string[]) {
  return folders.flatMap((folder) => {
    const path = join(root, folder, "node_modules");
    const existing = attempt(() => lstat(path));
    if (existing ? existing.isDirectory : isWritable(host, join(root, folder))) return path;
    const reason = existing ? "is a link or a file" : "cannot be made in a read-only folder";
    notices.push(`${path} ${reason}, so the sandbox gets no node_modules of its own there.`);
    return [];
  });
}

/** Going by its mode. Deno does not know the user's other groups, so any group counts. */
function isWritable({ uid }: Host, folder: string): boolean {
  const info = attempt(() => lstat(folder));
  return uid === 0 || ((info?.mode ?? 0) & (info?.uid === uid ? 0o200 : 0o022)) !== 0;
}

function gitFolders(host: Host, { root, branch }: Project, notices: string[]): Facts["git"] {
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
