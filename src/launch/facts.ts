// Looks at the host and the project for what the plan depends on. Changes nothing, starts nothing.

import { agentFolder, allAgents } from "../agents/catalog.ts";
import type { Config } from "../config/settings.ts";
import { lstat, readText, realPath } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { isWithin, join } from "../host/paths.ts";
import { gitLayout, siblingWorktrees } from "../project/git-layout.ts";
import { findHidden } from "../project/hidden.ts";
import { type Project, refusal } from "../project/identity.ts";
import { protectedFolders } from "../guard/mounts.ts";
import type { User } from "../plan/plan.ts";

export interface Facts {
  project: Project;
  stateDir: string;
  image: string;
  user: User;
  agentFolders: { source: string; target: string }[];
  /** The node_modules folders that the sandbox gets its own of. */
  shadowed: string[];
  hidden: { path: string; isFolder: boolean }[];
  /** Git data outside the project that it needs, and git data that it must not write. */
  git: { outside: string[]; readOnly: string[] };
  engineSockets: string[];
  /** What was found and left out. */
  notices: string[];
}

export function gatherFacts(
  host: Host,
  project: Project,
  config: Config,
  { image, packageFolders }: { image: string; packageFolders: string[] },
): Facts {
  const notices: string[] = [];
  const hasVolumes = [config, ...Object.values(config.services)].some((c) => c.volumes.length > 0);
  return {
    project,
    stateDir: host.stateDir,
    image,
    user: { name: userName(host), uid: host.uid, gid: host.gid, home: host.home },
    agentFolders: allAgents(config).flatMap((agent) => {
      const target = agent.mountPoint(host.home);
      return target ? [{ source: agentFolder(host, agent), target }] : [];
    }),
    shadowed: config.features.shadowNodeModules ? shadowed(project, packageFolders, notices) : [],
    hidden: findHidden(project.root, config.hide),
    git: gitFolders(host, project, notices),
    engineSockets: hasVolumes ? engineSockets(host) : [],
    notices,
  };
}

function userName({ uid, env }: Host): string {
  if (uid === 0) return "root";
  // macOS and directory services keep their users elsewhere, and then the variables say who it is.
  const entry = readText("/etc/passwd", { limit: Infinity })?.split("\n")
    .map((line) => line.split(":")).find((fields) => fields[2] === String(uid));
  const name = entry?.[0] ?? env.USER ?? env.LOGNAME ?? "";
  return /^[^\s:#+-][^:\n]*$/.test(name) && name !== "root" ? name : "user";
}

function shadowed(project: Project, packageFolders: string[], notices: string[]): string[] {
  return packageFolders.map((folder) => join(project.root, folder, "node_modules")).filter(
    (path) => {
      if (lstat(path)?.isDirectory ?? true) return true;
      notices.push(
        `${path} is a link or a file, so the sandbox gets no node_modules of its own there.`,
      );
      return false;
    },
  );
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

function engineSockets({ env, home }: Host): string[] {
  const runtime = env.XDG_RUNTIME_DIR ?? "/run";
  return [
    ...[env.DOCKER_HOST, env.CONTAINER_HOST].map((url) => url?.match(/^unix:\/\/(.+)/)?.[1]),
    ...["/var/run/docker.sock", "/run/podman/podman.sock", join(home, ".docker/run/docker.sock")],
    ...[join(runtime, "docker.sock"), join(runtime, "podman/podman.sock")],
  ].flatMap((path) => path && reachable(path) || []);
}

function reachable(path: string): string | undefined {
  try {
    return realPath(path);
  } catch (error) {
    // Root in the sandbox gets into folders that the user cannot.
    if (error instanceof Deno.errors.PermissionDenied) return path;
    throw error;
  }
}
