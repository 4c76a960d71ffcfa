// Decides what the sandbox can see and write.

import type { Config, Volume } from "../config/settings.ts";
import { UsageError } from "../host/errors.ts";
import { ancestry, below, dirname, isWithin, join, rebase } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";
import { cacheFolders } from "./caches.ts";

export interface User {
  name: string;
  uid: number;
  gid: number;
  home: string;
}

/** What a plan depends on besides the config. */
export interface Facts {
  project: Project;
  stateDir: string;
  user: User;
  agentFolders: { source: string; target: string }[];
  /** gh's config, with the GitHub login. */
  githubFolder?: { source: string; target: string };
  /** The dependency folders that the sandbox gets its own of. */
  shadowed: string[];
  hidden: { path: string; isFolder: boolean }[];
  git: {
    /** Git data outside the project that it needs. */
    outside: string[];
    readOnly: string[];
    /** Paths of which the sandbox has its own version, kept in the project's state. */
    own?: { path: string; standIn: StandIn }[];
  };
}

const STAND_INS = {
  hooks: { make: "folder", readOnly: false },
  /** The scripts that husky generates. */
  husky: { make: "folder", readOnly: false },
  /** Lefthook's note of what it has installed. */
  checksum: { make: "file", readOnly: false },
  /** The work tree around a project that is a subfolder, and the patterns that leave it out. */
  outer: { make: "folder", readOnly: true },
  sparse: { make: "file", readOnly: true },
} as const;

export type StandIn = keyof typeof STAND_INS;

/** A host path. asylum makes the source of one that has `make`; any other must exist. */
export type Bind = Volume & {
  kind: "bind";
  make?: "folder" | "file";
  standIn?: StandIn;
  login?: "github";
};

export type Mount =
  | Bind
  /**
   * Storage that outlives the sandbox. Each project has its own for each target. `hides`: it is
   * all that covers a hidden path of the host.
   */
  | { kind: "volume"; target: string; role: "cache" | "data"; hides?: true }
  /** Something unreadable, in the place of a path of the project. */
  | { kind: "hidden"; target: string; isFolder: boolean };

export const HISTORY_FILE = ".zsh_history";

/** In the sandbox's own hooks folder: the `core.hooksPath` that holds only inside. */
export const HOOKS_CONFIG = "asylum.gitconfig";

function bind(source: string, target: string, readOnly = false, make?: Bind["make"]): Mount {
  return { kind: "bind", target, source, readOnly, ...make && { make } };
}

function cache(target: string): Mount {
  return { kind: "volume", target, role: "cache" };
}

/** The name is the same in every checkout, so that one can start from another's. */
function standInMount({ root, stateDir }: Project, target: string, standIn: StandIn): Bind {
  const place = isWithin(root, target) ? below(root, target) : target;
  const name = standIn === "husky" ? `husky${place.replace(/[^\w.-]/g, "+").slice(-200)}` : standIn;
  const source = join(stateDir, "git", name);
  return { kind: "bind", target, source, ...STAND_INS[standIn], standIn };
}

export function planMounts(config: Config, facts: Facts): Mount[] {
  const { project, user, stateDir } = facts;
  const { own = [] } = facts.git;
  const mounts = [
    bind(project.root, project.root),
    // Every agent's, since another agent may join later.
    ...facts.agentFolders.map(({ source, target }) => bind(source, target, false, "folder")),
    // Read-only, or one project's agent could plant an ssh config for all the others.
    bind(join(stateDir, "ssh"), join(user.home, ".ssh"), true, "folder"),
    bind(join(project.stateDir, "history"), join(user.home, HISTORY_FILE), false, "file"),
    ...cacheFolders(config, user.home).map(cache),
    ...facts.shadowed.map(cache),
    ...facts.git.outside.map((folder) => bind(folder, folder)),
    ...config.volumes.map((volume) => userVolume(volume, facts)),
    ...facts.git.readOnly.map((folder) => bind(folder, folder, true, "folder")),
    ...own.map(({ path, standIn }) => standInMount(project, path, standIn)),
  ];
  mounts.push(...githubMount(config, facts, mounts));
  // Of two for one place the later wins, so a volume can replace a cache but not a protection.
  const byTarget = new Map(mounts.map((mount) => [mount.target, mount]));
  // A mount point cannot be renamed, so what covers `path` cannot be moved out of the way.
  const pin = (path: string) => {
    for (const parent of ancestry(dirname(path)).filter((p) => isWithin(project.root, p))) {
      const above = mountAbove(byTarget, parent);
      const readOnly = above?.kind === "bind" && above.readOnly;
      if (!byTarget.has(parent)) byTarget.set(parent, bind(parent, parent, readOnly));
    }
  };
  for (const { path, standIn } of own) if (standIn === "husky") pin(path);
  for (const { path, isFolder } of facts.hidden) {
    pin(path);
    for (const target of byTarget.keys()) if (isWithin(path, target)) byTarget.delete(target);
    byTarget.set(path, { kind: "hidden", target: path, isFolder });
  }
  return withoutCovered([...byTarget.values()].sort((a, b) => a.target < b.target ? -1 : 1));
}

/** Gives way to a mount at, above or below its place, through which the user brings gh's config. */
function githubMount({ credentials }: Config, { githubFolder }: Facts, others: Mount[]): Bind[] {
  if (!githubFolder || credentials.github === false) return [];
  const place = githubFolder.target;
  if (others.some(({ target }) => isWithin(target, place) || isWithin(place, target))) return [];
  return [{ kind: "bind", ...githubFolder, readOnly: false, make: "folder", login: "github" }];
}

export function isGithubMount(mount: Mount): boolean {
  return mount.kind === "bind" && mount.login === "github";
}

/** The host's files beneath a volume are out of sight already; a mount would show them. */
function withoutCovered(mounts: Mount[]): Mount[] {
  const hidden = mounts.filter(({ kind }) => kind === "hidden");
  if (hidden.length === 0) return mounts;
  const covers = mounts.filter(({ kind }) => kind === "volume").map(({ target }) => `${target}/`);
  return mounts.filter((mount) =>
    mount.kind === "volume" || mount.kind === "bind" && mount.source !== mount.target ||
    !covers.some((cover) => mount.target.startsWith(cover))
  ).map((mount) =>
    mount.kind === "volume" && hidden.some(({ target }) => isWithin(mount.target, target))
      ? { ...mount, hides: true }
      : mount
  );
}

function userVolume({ source, target, readOnly }: Volume, facts: Facts): Mount {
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
  return bind(source, target, readOnly);
}

export function bindsOf({ mounts }: { mounts: Mount[] }): Bind[] {
  return mounts.filter((mount) => mount.kind === "bind");
}

export function volumeTargets({ mounts }: { mounts: Mount[] }): Set<string> {
  return new Set(mounts.flatMap((mount) => mount.kind === "volume" ? mount.target : []));
}

export function standIns(plan: { mounts: Mount[] }, kind: StandIn): Bind[] {
  return bindsOf(plan).filter(({ standIn }) => standIn === kind);
}

/** The top of git's work tree. */
export function workTreeOf(plan: { root: string; mounts: Mount[] }): string {
  return standIns(plan, "outer")[0]?.target ?? plan.root;
}

/** Leaves out the paths that asylum itself makes. */
export function givenBinds(plan: { mounts: Mount[] }): Bind[] {
  return bindsOf(plan).filter(({ make }) => !make);
}

/** Whether `hide` or a volume's `:ro` rests on the mount. */
export function isRestriction(mount: Mount): boolean {
  if (mount.kind === "bind") return mount.readOnly && !mount.make;
  return mount.kind === "hidden" || mount.hides === true;
}

/** The mount that `path` in the sandbox lies on. `mounts` is sorted, as in a plan. */
export function mountAt(mounts: Mount[], path: string): Mount | undefined {
  return mounts.findLast(({ target }) => isWithin(target, path));
}

/** The nearest mount that holds `path`, not counting one at `path` itself. */
function mountAbove(byTarget: Map<string, Mount>, path: string): Mount | undefined {
  return ancestry(dirname(path)).map((folder) => byTarget.get(folder)).find(Boolean);
}

/** Where on the host each mount needs a mount point, if anywhere. */
export function hostMountPoints(mounts: Mount[]): { mount: Mount; base: string; path: string }[] {
  const byTarget = new Map(mounts.map((mount) => [mount.target, mount]));
  return mounts.flatMap((mount) => {
    const parent = mountAbove(byTarget, mount.target);
    if (parent?.kind !== "bind") return [];
    return { mount, base: parent.source, path: rebase(mount.target, parent.target, parent.source) };
  });
}

/** The folders that mounting makes as root, and that should be the user's. None is the host's. */
export function foldersToOwn(mounts: Mount[], home: string, others: string[]): string[] {
  const byTarget = new Map(mounts.map((mount) => [mount.target, mount]));
  const inHome = [...mounts.map(({ target }) => dirname(target)), ...others]
    .flatMap(ancestry).filter((folder) => isWithin(home, folder));
  const storage = mounts.filter(({ kind }) => kind === "volume");
  return [...new Set([home, ...inHome, ...storage.map(({ target }) => target)])].filter((folder) =>
    ((byTarget.get(folder) ?? mountAbove(byTarget, folder))?.kind ?? "volume") === "volume"
  );
}
