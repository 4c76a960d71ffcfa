// Which of some folders hold files that git tracks. Every launch asks, so git runs only when a look
// at the index's bytes cannot rule it out.

import { listNames } from "../git/run.ts";
import { attempt, expecting } from "../host/errors.ts";
import { lstat, readBytes } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { ancestry, basename, below, dirname, isWithin, join } from "../host/paths.ts";
import { MissingProgram } from "../host/process.ts";
import { gitLayout, hasGit, workTreeAround } from "./git-layout.ts";

/** Git is quicker to search a larger index. */
const INDEX_LIMIT = 1024 * 1024;

/** `folders` are absolute, and in the project. Staged files count, and so do a submodule's. */
export async function trackedFolders(host: Host, root: string, folders: string[]) {
  const tracked = new Set<string>();
  for (const { checkout, gitDir } of repositoriesAround(root, folders)) {
    const paths = folders.filter((folder) => isWithin(checkout, dirname(folder)))
      .map((folder) => below(checkout, folder));
    if (!mayList(join(gitDir, "index"), new Set(paths.map(basename)))) continue;
    const args = ["--literal-pathspecs", "ls-files", "-z", "--", ...paths];
    const listing = await listNames(host, gitDir, checkout, args).catch(expecting(MissingProgram));
    // macOS may spell a folder's accents in another way than git does.
    const names = listing?.names.map((name) => `${name.normalize()}/`) ?? [];
    for (const path of paths) {
      const prefix = `${path.normalize()}/`;
      if (names.some((name) => name.startsWith(prefix))) tracked.add(join(checkout, path));
    }
  }
  return tracked;
}

/** Those in the project that hold one of `folders`, and the one that holds the project. */
function repositoriesAround(root: string, folders: string[]) {
  if (folders.length === 0) return [];
  const inner = [...new Set(folders.flatMap((folder) => ancestry(dirname(folder))))]
    .filter((folder) => folder !== root && isWithin(root, folder) && hasGit(folder));
  return [...inner, workTreeAround(root) ?? []].flat().flatMap((checkout) => {
    const layout = attempt(() => gitLayout(checkout));
    return layout?.kind === "repository" ? { checkout, gitDir: layout.gitDir } : [];
  });
}

/** False only if no path in the index leads through a folder with one of these names. */
export function mayList(index: string, names: Set<string>): boolean {
  if (!attempt(() => lstat(index))?.isFile) return false;
  const bytes = attempt(() => readBytes(index, { limit: INDEX_LIMIT }));
  // Only versions 2 and 3 spell each path out.
  if (bytes?.[7] !== 2 && bytes?.[7] !== 3) return true;
  const text = new TextDecoder().decode(bytes);
  // A split index, which has the extension "link", keeps most of its paths in another file.
  return text.includes("link\0") ||
    [...names].some((name) => text.includes(`${name}/`) || text.includes(`${name}\0`));
}
