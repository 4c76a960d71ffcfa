// Picks from a scan the files that programs on the host may run or obey, and gives each a role.

import { attempt } from "../host/errors.ts";
import { list, lstat, realPath } from "../host/files.ts";
import { ancestry, basename, below, dirname, isWithin } from "../host/paths.ts";
import { ROOT_MARKS } from "../project/identity.ts";
import type { Baseline } from "./baseline.ts";
import { fold, HOST_RUN_PARTS, isHostRunName } from "./names.ts";
import type { Scan } from "./scan.ts";

export type Role =
  | "config"
  | "hook"
  /** A `.git` that is not a folder. */
  | "pointer"
  | "commondir"
  /** The remaining steps of a rebase, and the merge strategy of one or of a cherry-pick. */
  | "todo"
  | "strategy"
  | "options"
  /** A remote defined in a file of its own, as git did before config. */
  | "remote"
  /** A link in a git folder. Git would write through it: a reflog into ~/.bashrc, for example. */
  | "link"
  | "state-link"
  /** Run or obeyed by a tool other than git. Reported when it changes, never moved. */
  | "host-run";

export interface Inventory {
  repositories: string[];
  checkouts: string[];
  /** Folders that a launch would take for a project. */
  projectRoots: Set<string>;
  files: Map<string, Role>;
}

const GIT_FILES: Record<string, Role> = {
  "config": "config",
  "config.worktree": "config",
  "commondir": "commondir",
  "rebase-merge/git-rebase-todo": "todo",
  "rebase-merge/strategy": "strategy",
  "rebase-apply/strategy": "strategy",
  "sequencer/opts": "options",
};
const GIT_FOLDERS: Record<string, Role> = { hooks: "hook", remotes: "remote", branches: "remote" };

/** Git's own subfolders. Any other may be a worktree that somebody keeps in there. */
const GIT_SUBFOLDER =
  /^(hooks|info|logs|refs|reftable|objects|modules|worktrees|remotes|branches|rebase-\w+|sequencer|rr-cache|lfs|lost-found|subtree-cache|svn|notes_merge_worktree)(\/|$)/;

export function takeInventory(
  scan: Scan,
  root: string,
  referred?: Baseline["referred"],
): Inventory {
  const inventory: Inventory = {
    repositories: [],
    checkouts: [],
    projectRoots: new Set(),
    files: new Map(),
  };
  const { repositories, checkouts, projectRoots, files } = inventory;
  const hostRun = [...referred?.run ?? []];
  for (const path of referred?.included ?? []) {
    // If the path passes through a link, the link is watched. `included` has its old target too.
    const link = ancestry(path).findLast((step) => attempt(() => lstat(step))?.isSymlink);
    files.set(link ?? path, "config");
  }
  for (const [folder, { notable, folders, stateLinks }] of scan.listings) {
    for (const name of stateLinks ?? []) files.set(`${folder}/${name}`, "state-link");
    if (!notable) continue;
    if (isRepository(notable.map(fold))) repositories.push(folder);
    for (const name of notable) {
      const path = `${folder}/${name}`;
      if (ROOT_MARKS.includes(fold(name))) projectRoots.add(folder);
      if (fold(name) === ".git") {
        checkouts.push(folder);
        // An incomplete `.git` counts too: a later `git init` would keep its config and hooks.
        if (folders.includes(name)) repositories.push(path);
        else files.set(path, "pointer");
      } else if (isHostRunName(fold(name)) && isOwnSource(root, folder)) hostRun.push(path);
    }
  }
  inventory.repositories = [...new Set(repositories)];
  for (const gitDir of inventory.repositories) {
    addGitFiles(scan, gitDir, files);
    // Configs that lefthook has fetched, and runs like the project's own.
    const remotes = `${gitDir}/info/lefthook-remotes`;
    if (scan.listings.has(remotes)) hostRun.push(remotes);
  }
  for (const link of linksInRepositories(scan, new Set(repositories))) {
    if (!files.has(link)) files.set(link, "link");
  }
  // A hook that is a link into the project runs what the project holds.
  for (const [path, role] of files) if (role !== "pointer") hostRun.push(...linkedFrom(path, role));
  const visited = new Set<string>();
  for (const path of hostRun) addHostRun(root, path, files, visited);
  return inventory;
}

/** Whether git could take a folder with these entries for a git folder or a common folder. */
function isRepository(names: string[]): boolean {
  const has = (name: string) => names.includes(name);
  return (has("head") && has("commondir")) ||
    (has("objects") && has("refs") && (has("head") || has("worktrees")));
}

function isOwnSource(root: string, folder: string): boolean {
  return isWithin(root, folder) && !/(^|\/)(node_modules|\.git)(\/|$)/.test(below(root, folder));
}

function addGitFiles(scan: Scan, gitDir: string, files: Map<string, Role>): void {
  const subfolders = (name: string) =>
    (scan.listings.get(gitDir)?.folders ?? []).filter((entry) => fold(entry) === name);
  for (const [name, role] of Object.entries(GIT_FILES)) {
    const parents = name.includes("/") ? subfolders(dirname(name)) : [""];
    for (const parent of parents) {
      files.set(`${gitDir}/${parent && `${parent}/`}${basename(name)}`, role);
    }
  }
  const addAll = (folder: string, role: Role) => {
    for (const { name, isDirectory } of attempt(() => list(folder)) ?? []) {
      if (isDirectory) addAll(`${folder}/${name}`, role);
      else if (role !== "hook" || !name.endsWith(".sample")) files.set(`${folder}/${name}`, role);
    }
  };
  for (const [name, role] of Object.entries(GIT_FOLDERS)) {
    for (const folder of subfolders(name)) addAll(`${gitDir}/${folder}`, role);
  }
}

function* linksInRepositories(scan: Scan, repositories: Set<string>): Generator<string> {
  for (const [folder, { links }] of scan.listings) {
    if (!links) continue;
    for (let end = folder.length; end > 0; end = folder.lastIndexOf("/", end - 1)) {
      if (!repositories.has(folder.slice(0, end))) continue;
      if (end < folder.length && !GIT_SUBFOLDER.test(fold(folder.slice(end + 1)))) continue;
      yield* links.map((name) => `${folder}/${name}`);
      break;
    }
  }
}

function linkedFrom(path: string, role: Role): string[] {
  const isRun = role === "hook" || fold(basename(path)) === "hooks";
  const target = isRun && attempt(() => lstat(path)?.isSymlink && realPath(path));
  return target ? [target] : [];
}

/** Adds `path`, what it holds, and what it leads to inside the project. */
function addHostRun(root: string, path: string, files: Map<string, Role>, visited: Set<string>) {
  const add = (file: string) => files.has(file) || files.set(file, "host-run");
  const folder = attempt(() => realPath(dirname(path)));
  if (!folder || !isWithin(root, folder)) return;
  const here = `${folder}/${basename(path)}`;
  if (attempt(() => lstat(here))?.isSymlink) add(here);
  const real = attempt(() => realPath(here));
  if (!real || real === root || !isWithin(root, real)) return;
  if (!attempt(() => lstat(real))?.isDirectory) return void add(real);

  const parts = HOST_RUN_PARTS.get(fold(basename(path)));
  if (visited.has(`${real} ${parts}`)) return;
  visited.add(`${real} ${parts}`);
  for (const { name } of attempt(() => list(real)) ?? []) {
    const counts = parts?.test(fold(name)) ?? (name !== "node_modules" && name !== ".git");
    if (counts) addHostRun(root, `${real}/${name}`, files, visited);
  }
}
