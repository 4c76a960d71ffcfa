// Which dependency folders the sandbox gets its own of, so that the host's stay as they are.

import type { Config } from "../config/settings.ts";
import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { basename, dirname, isWithin, join } from "../host/paths.ts";
import { volumeTargets } from "../plan/mounts.ts";
import type { Project } from "../project/identity.ts";
import {
  manifestsByFolder,
  nameFolders,
  type PackageScan,
  TEST_RUNNERS,
} from "../project/packages.ts";
import {
  holdsSources,
  mustNotGainVenv,
  placeOfEnvironment,
  pythonProjects,
  VENV,
} from "../project/python.ts";
import { tellOnce } from "../project/tell-once.ts";
import { trackedFolders } from "../project/tracked-folders.ts";
import { replacedPaths } from "../session/mount-points.ts";
import type { SandboxRecord } from "../session/record.ts";

/** Each takes seconds to make. Those that the host has are covered however many there are. */
const MOST_NEW_ENVIRONMENTS = 20;

const SHARED = "so the sandbox shares the host's, and an install or a build inside changes it";

/** Why folders stay the host's, and the fix. */
const OBSTACLES = {
  tracked: (names: string) =>
    `Git tracks files in ${names}, ${SHARED}.\nTo give the sandbox its own, move those files ` +
    "elsewhere, or untrack them with `git rm -r --cached`.",
  sources: (names: string) =>
    `There is both a Python environment and source code in ${names}, ${SHARED}.\n` +
    "Make the environment in a folder of its own, such as .venv.",
  notFolder: (names: string, count: number) =>
    `${names} ${count === 1 ? "is a link or a file" : "are links or files"}, so the sandbox gets ` +
    "no folder of its own there.\nRemove what is in the way if the sandbox needs one.",
  readOnly: (names: string) =>
    `${names} cannot be made in a read-only folder, so the sandbox gets none of its own there.`,
};

type Obstacle = keyof typeof OBSTACLES;

/** All paths are absolute. */
export interface Shadows {
  folders: string[];
  /** Those of `folders` that are Python environments. */
  environments: string[];
  /** Those that are left out because git tracks files in them. */
  tracked: string[];
  notices: string[];
}

export async function findShadows(
  host: Host,
  project: Project,
  { features, volumes }: Config,
  scan: PackageScan,
): Promise<Shadows> {
  const { root } = project;
  const environments = features.shadowVenv ? environmentFolders(project, scan) : [];
  const wanted = [
    ...features.shadowNodeModules ? scan.folders.map((at) => join(root, at, "node_modules")) : [],
    ...environments,
    ...targetFolders(root, scan),
  ].filter((path) =>
    // The user has chosen what is there.
    !volumes.some(({ target }) => isWithin(root, path) ? target === path : isWithin(target, path))
  );
  const tracked = await trackedFolders(host, root, wanted.filter((path) => isWithin(root, path)));

  function obstacleAt(path: string): Obstacle | undefined {
    if (!isWithin(root, path)) return undefined;
    if (tracked.has(path)) return "tracked";
    const existing = attempt(() => lstat(path));
    if (!existing) return isWritable(host, dirname(path)) ? undefined : "readOnly";
    if (!existing.isDirectory) return "notFolder";
    const isMixed = path === root || environments.includes(path) && holdsSources(path);
    return isMixed ? "sources" : undefined;
  }

  const groups = Map.groupBy(new Set(wanted), obstacleAt);
  const folders = groups.get(undefined) ?? [];
  return {
    folders,
    environments: folders.filter((path) =>
      environments.includes(path) && !TEST_RUNNERS.includes(basename(path))
    ),
    tracked: [...tracked],
    notices: [...groups].flatMap(([obstacle, paths]) =>
      obstacle ? OBSTACLES[obstacle](nameFolders(root, paths), paths.length) : []
    ),
  };
}

/** The host's environments, and a `.venv` for each Python project. */
function environmentFolders({ root, branch }: Project, scan: PackageScan): string[] {
  const usual = pythonProjects(root, scan)
    // Even the empty mount point would mislead the host's tools, which never run in a clone.
    .filter((project) => branch || !mustNotGainVenv(root, project))
    .slice(0, MOST_NEW_ENVIRONMENTS).map(({ folder }) => join(folder, VENV));
  return [...scan.environments, ...usual].map((path) => placeOfEnvironment(root, join(root, path)));
}

/** The members of a workspace build into its `target`, and have no lockfile. */
function targetFolders(root: string, scan: PackageScan): string[] {
  const crates: string[] = [];
  for (const [folder, manifests] of manifestsByFolder(scan, ["Cargo.toml", "Cargo.lock"])) {
    const path = join(root, folder);
    const standsAlone = manifests.includes("Cargo.lock") ||
      !crates.some((above) => isWithin(above, path)) ||
      attempt(() => lstat(join(path, "target/.rustc_info.json")));
    if (manifests.includes("Cargo.toml") && standsAlone) crates.push(path);
  }
  return crates.map((crate) => join(crate, "target"));
}

/** Going by its mode. Deno does not know the user's other groups, so any group counts. */
function isWritable({ uid }: Host, folder: string): boolean {
  const info = attempt(() => lstat(folder));
  return uid === 0 || ((info?.mode ?? 0) & (info?.uid === uid ? 0o200 : 0o022)) !== 0;
}

/** Names the folders that stay the host's, and those that have changed under a running sandbox. */
export function warnOfShadows(
  { host, project, shadows }: { host: Host; project: Project; shadows: Shadows },
  running: SandboxRecord,
): void {
  tellOnce(host, project, "shadows", shadows.notices.join("\n"));

  const covered = volumeTargets(running.plan);
  const warn = (paths: string[], trouble: (names: string) => string) => {
    const affected = paths.filter((path) => covered.has(path));
    if (affected.length === 0) return;
    const nextStep = "End the sandbox's sessions (or run `asylum stop`), then start it again.";
    host.terminal.warn(`${trouble(nameFolders(project.root, affected))}\n${nextStep}`);
  };
  warn(
    replacedPaths(running),
    (names) => `The host removed ${names} while the sandbox ran, so it may now use the host's.`,
  );
  warn(
    shadows.tracked,
    (names) =>
      `The running sandbox still covers ${names}, where git now tracks files. ` +
      "`git commit -a` inside would record them as deleted.",
  );
}
