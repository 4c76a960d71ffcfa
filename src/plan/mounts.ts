// Decides what the sandbox can see and write.

import type { Config } from "../config/settings.ts";
import { UsageError } from "../host/errors.ts";
import { ancestry, below, dirname, isWithin, join } from "../host/paths.ts";
import type { Facts } from "../launch/facts.ts";

export type Mount =
  /** A host path. asylum makes the source of one that has `make`; any other must exist. */
  | { kind: "shared"; target: string; source: string; readOnly: boolean; make?: "folder" | "file" }
  /** Storage that outlives the sandbox. Each project has its own for each target. */
  | { kind: "lasting"; target: string; role: "cache" | "data" }
  /** Something unreadable, in the place of a path of the project. */
  | { kind: "hidden"; target: string; isFolder: boolean };

export const HISTORY_FILE = ".zsh_history";

const CACHES = [".npm", ".cache", ".m2", ".gradle", ".local/share/pnpm", ".bun/install/cache"];

function shared(source: string, target: string, readOnly = false, make?: "folder" | "file"): Mount {
  return { kind: "shared", target, source, readOnly, ...make && { make } };
}

function cache(target: string): Mount {
  return { kind: "lasting", target, role: "cache" };
}

export function planMounts(config: Config, facts: Facts): Mount[] {
  const { project, user, stateDir } = facts;
  const mounts = [
    shared(project.root, project.root),
    // Every agent's, since another agent may join later.
    ...facts.agentFolders.map(({ source, target }) => shared(source, target, false, "folder")),
    // Read-only, or one project's agent could plant an ssh config for all the others.
    shared(join(stateDir, "ssh"), join(user.home, ".ssh"), true, "folder"),
    shared(join(project.stateDir, "history"), join(user.home, HISTORY_FILE), false, "file"),
    ...[...CACHES.map((path) => join(user.home, path)), ...config.caches].map(cache),
    ...facts.shadowed.map(cache),
    ...config.docker ? [cache("/var/lib/docker")] : [],
    ...facts.git.outside.map((folder) => shared(folder, folder)),
    ...config.volumes.map((volume) => userVolume(volume, facts)),
    ...facts.git.readOnly.map((folder) => shared(folder, folder, true, "folder")),
  ];
  // Of two for one place the later wins, so a volume can replace a cache but not a protection.
  const byTarget = new Map(mounts.map((mount) => [mount.target, mount]));
  for (const { path, isFolder } of facts.hidden) {
    // A mount point cannot be renamed, so the path cannot be moved out of its pattern's reach.
    for (const parent of ancestry(dirname(path)).filter((p) => isWithin(project.root, p))) {
      if (!byTarget.has(parent)) byTarget.set(parent, shared(parent, parent));
    }
    for (const target of byTarget.keys()) if (isWithin(path, target)) byTarget.delete(target);
    byTarget.set(path, { kind: "hidden", target: path, isFolder });
  }
  return withoutCovered([...byTarget.values()].sort((a, b) => a.target < b.target ? -1 : 1));
}

/** The host's files beneath lasting storage are out of sight already; a mount would show them. */
function withoutCovered(mounts: Mount[]): Mount[] {
  if (!mounts.some(({ kind }) => kind === "hidden")) return mounts;
  const covers = mounts.filter(({ kind }) => kind === "lasting").map(({ target }) => `${target}/`);
  return mounts.filter((mount) =>
    mount.kind === "lasting" || mount.kind === "shared" && mount.source !== mount.target ||
    !covers.some((cover) => mount.target.startsWith(cover))
  );
}

/** For a service's volumes too, since the sandbox can talk to its services. */
export function refuseEngineSocket(source: string, facts: Facts): void {
  const socket = facts.engineSockets.find((path) => isWithin(source, path));
  if (socket || /\/(docker|podman|containerd)\.sock$/.test(source)) {
    throw new UsageError(
      `The volume ${source} would give the sandbox the engine's socket, and so the whole host.`,
      "Remove the volume. `--docker` gives the sandbox an engine of its own.",
    );
  }
}

function userVolume({ source, target, readOnly }: Config["volumes"][number], facts: Facts): Mount {
  refuseEngineSocket(source, facts);
  const hidden = facts.hidden.find(({ path }) => isWithin(source, path) || isWithin(path, source));
  if (hidden && source !== target) {
    throw new UsageError(
      `The volume ${source} would show ${hidden.path}, which \`hide\` keeps from the sandbox.`,
      "Mount a narrower folder, or take the path out of `hide`.",
    );
  }
  if (target === "/" || target === facts.project.root && source !== target) {
    throw new UsageError(`The volume ${source} would cover ${target}.`, "Mount it somewhere else.");
  }
  return shared(source, target, readOnly);
}

/** The nearest mount that holds `path`, not counting one at `path` itself. */
function mountAbove(byTarget: Map<string, Mount>, path: string): Mount | undefined {
  return ancestry(dirname(path)).map((folder) => byTarget.get(folder)).find(Boolean);
}

/** Where on the host the engine would have to make each mount's mount point, if anywhere. */
export function hostMountPoints(mounts: Mount[]): { mount: Mount; base: string; path: string }[] {
  const byTarget = new Map(mounts.map((mount) => [mount.target, mount]));
  return mounts.flatMap((mount) => {
    const parent = mountAbove(byTarget, mount.target);
    if (parent?.kind !== "shared") return [];
    const path = join(parent.source, below(parent.target, mount.target));
    return [{ mount, base: parent.source, path }];
  });
}

/** The folders that the engine makes as root, and that should be the user's. None is the host's. */
export function foldersToOwn(mounts: Mount[], home: string, others: string[]): string[] {
  const byTarget = new Map(mounts.map((mount) => [mount.target, mount]));
  const inHome = [...mounts.map(({ target }) => dirname(target)), ...others]
    .flatMap(ancestry).filter((folder) => isWithin(home, folder));
  const storage = mounts.filter(({ kind, target }) =>
    kind === "lasting" && target !== "/var/lib/docker"
  );
  return [...new Set([home, ...inHome, ...storage.map(({ target }) => target)])].filter((folder) =>
    ((byTarget.get(folder) ?? mountAbove(byTarget, folder))?.kind ?? "lasting") === "lasting"
  );
}
