// Finds a project's packages. Every launch does, so it reads names and hardly any contents.

import { attempt } from "../host/errors.ts";
import { list, lstat } from "../host/files.ts";
import { below, isWithin } from "../host/paths.ts";
import { inline, printableLine } from "../host/text.ts";
import { Ignores } from "./ignores.ts";

export const SCAN_LIMITS = { depth: 6, folders: 3000, packages: 500 };

/** In the order of preference, for a folder that has several. */
export const LOCKFILES = {
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "npm-shrinkwrap.json": "npm",
  "package-lock.json": "npm",
} as const;

export interface Lockfile {
  folder: string;
  name: keyof typeof LOCKFILES;
}

export const PYTHON_MANIFESTS = [
  "pyproject.toml",
  "setup.py",
  "Pipfile",
  "requirements.txt",
  "uv.lock",
  "poetry.lock",
];

/** The files that mark a folder as a package of another language than JavaScript. */
const MANIFESTS = [...PYTHON_MANIFESTS, "go.mod", "go.sum", "Cargo.toml", "Cargo.lock"];

/** Each holds Python environments that its tool makes and removes as it likes. */
export const TEST_RUNNERS = [".tox", ".nox"];

/** Searched for environments even if they are ignored. */
const HOLDS_ENVIRONMENTS = /^\.?(direnv|(v|virtual)?envs)$/;

/** Folders are relative to the root, which itself is `.`, and the shallower come first. */
export interface PackageScan {
  /** Those that have a package.json. */
  folders: string[];
  lockfiles: Lockfile[];
  manifests: { folder: string; name: string }[];
  /** Symbolic links, outside dependency folders. */
  links: string[];
  /** Python's virtual environments, ignored ones too, links to them, and `TEST_RUNNERS`. */
  environments: string[];
  /** Set if a limit on numbers cut the scan short. */
  notice?: string;
}

const DEPENDENCY_FOLDERS = new Set([
  ...["node_modules", "bower_components", "jspm_packages", ".yarn", ".pnpm-store", ".npm"],
  ...["vendor", "Pods", "site-packages", ".venv", "venv", ...TEST_RUNNERS, "__pycache__"],
  ...[".git", ".hg", ".svn", ".cache", ".gradle", ".terraform", ".direnv"],
]);

const IGNORE_FILE_LIMIT = 256 * 1024;
const MOST_NAMED = 5;

export function scanPackages(root: string, limits = SCAN_LIMITS): PackageScan {
  const scan: PackageScan = {
    folders: [],
    lockfiles: [],
    manifests: [],
    environments: [],
    links: [],
  };
  const stopped = (count: string): PackageScan => {
    const notice =
      `The search for packages stopped after ${count}. Those beyond share the host's ` +
      "node_modules, .venv and target. Ignore more in .gitignore to help it.";
    // A large project with none of those in sight is spared the notice.
    const matters = scan.folders.length + scan.environments.length > 0 ||
      scan.manifests.some(({ name }) => !name.startsWith("go."));
    return matters ? { ...scan, notice } : scan;
  };
  // Breadth first, so that a limit costs the deepest packages. The loop sees what it appends.
  const queue: { folder: string; depth: number; outer?: Ignores }[] = [{ folder: root, depth: 0 }];
  for (const [index, { folder, depth, outer }] of queue.entries()) {
    if (index === limits.folders) return stopped(`${limits.folders} folders`);
    const entries = attempt(() => list(folder)) ?? [];
    const has = (name: string) => entries.some((entry) => entry.isFile && entry.name === name);
    const relative = below(root, folder) || ".";
    if (has("pyvenv.cfg")) {
      scan.environments.push(relative);
      if (depth > 0) continue;
    }
    for (const name of MANIFESTS.filter(has)) scan.manifests.push({ folder: relative, name });
    for (const { name, isSymlink } of entries) {
      if (isSymlink && !DEPENDENCY_FOLDERS.has(name)) {
        scan.links.push(below(root, `${folder}/${name}`));
      }
    }
    if (has("package.json")) {
      if (scan.folders.length === limits.packages) return stopped(`${limits.packages} packages`);
      scan.folders.push(relative);
      for (const name of Object.keys(LOCKFILES) as Lockfile["name"][]) {
        if (has(name)) scan.lockfiles.push({ folder: relative, name });
      }
    }
    if (depth === limits.depth) continue;
    const ignores = has(".gitignore")
      ? new Ignores(folder, `${folder}/.gitignore`, outer, IGNORE_FILE_LIMIT)
      : outer;
    for (const { name, isDirectory, isSymlink } of entries) {
      const child = `${folder}/${name}`;
      if (isDirectory && !DEPENDENCY_FOLDERS.has(name) && !ignores?.has(`${child}/`)) {
        queue.push({ folder: child, depth: depth + 1, outer: ignores });
      } else if (isDirectory || isSymlink && /^\.?v?env$/.test(name)) {
        const found = environmentsAt(child, name).map((path) => below(root, path));
        if (scan.environments.length < limits.packages) scan.environments.push(...found);
      }
    }
  }
  return scan;
}

/** For a folder that the search does not enter. */
function environmentsAt(folder: string, name: string): string[] {
  if (name === ".git" || name === "node_modules") return [];
  const isEnvironment = (path: string) => attempt(() => lstat(`${path}/pyvenv.cfg`))?.isFile;
  if (TEST_RUNNERS.includes(name) || isEnvironment(folder)) return [folder];
  const entries = HOLDS_ENVIRONMENTS.test(name) ? attempt(() => list(folder)) ?? [] : [];
  return entries.filter(({ isDirectory }) => isDirectory).map(({ name }) => `${folder}/${name}`)
    .filter(isEnvironment);
}

/** Those of `names` that each folder has. */
export function manifestsByFolder(scan: PackageScan, names: string[]): Map<string, string[]> {
  const found = scan.manifests.filter(({ name }) => names.includes(name));
  return new Map(
    [...Map.groupBy(found, ({ folder }) => folder)]
      .map(([folder, manifests]) => [folder, manifests.map(({ name }) => name)]),
  );
}

/** For a message: the first few of these absolute paths. */
export function nameFolders(root: string, paths: string[]): string {
  const name = (path: string) => isWithin(root, path) && below(root, path) || path;
  return inline(paths.map((path) => printableLine(name(path))), MOST_NAMED);
}
