// Finds a project's packages. Every launch does, so it reads names and hardly any contents.

import { attempt } from "../host/errors.ts";
import { list } from "../host/files.ts";
import { below } from "../host/paths.ts";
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

/** The files that mark a folder as a package of another language than JavaScript. */
const MANIFESTS = [
  ...["pyproject.toml", "setup.py", "Pipfile", "requirements.txt", "uv.lock", "poetry.lock"],
  ...["go.mod", "go.sum", "Cargo.toml", "Cargo.lock"],
];

/** Folders are relative to the root, which itself is `.`, and the shallower come first. */
export interface PackageScan {
  /** Those that have a package.json. */
  folders: string[];
  lockfiles: Lockfile[];
  manifests: { folder: string; name: string }[];
  /** Symbolic links, outside dependency folders. */
  links: string[];
  /** Set if a limit on numbers cut the scan short. */
  notice?: string;
}

const DEPENDENCY_FOLDERS = new Set([
  ...["node_modules", "bower_components", "jspm_packages", ".yarn", ".pnpm-store", ".npm"],
  ...["vendor", "Pods", "site-packages", ".venv", "venv", ".tox", "__pycache__"],
  ...[".git", ".hg", ".svn", ".cache", ".gradle", ".terraform", ".direnv"],
]);

const IGNORE_FILE_LIMIT = 256 * 1024;

export function scanPackages(root: string, limits = SCAN_LIMITS): PackageScan {
  const scan: PackageScan = { folders: [], lockfiles: [], manifests: [], links: [] };
  const stopped = (count: string): PackageScan => {
    const notice = `The search for package.json files stopped after ${count}. ` +
      "Packages beyond those share the host's node_modules. Ignore more in .gitignore to help it.";
    // A large project with no Node in sight is spared the notice.
    return scan.folders.length > 0 ? { ...scan, notice } : scan;
  };
  // Breadth first, so that a limit costs the deepest packages. The loop sees what it appends.
  const queue: { folder: string; depth: number; outer?: Ignores }[] = [{ folder: root, depth: 0 }];
  for (const [index, { folder, depth, outer }] of queue.entries()) {
    if (index === limits.folders) return stopped(`${limits.folders} folders`);
    const entries = attempt(() => list(folder)) ?? [];
    const has = (name: string) => entries.some((entry) => entry.isFile && entry.name === name);
    const relative = below(root, folder) || ".";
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
    // A link is never `isDirectory`.
    for (const { name } of entries.filter((entry) => entry.isDirectory)) {
      const child = `${folder}/${name}`;
      if (DEPENDENCY_FOLDERS.has(name) || ignores?.has(`${child}/`)) continue;
      queue.push({ folder: child, depth: depth + 1, outer: ignores });
    }
  }
  return scan;
}
