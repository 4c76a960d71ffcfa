import { list, lstat } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { gitLayout } from "../project/git-layout.ts";

/** A submodule's name may hold slashes, so its git folder can be several levels down. */
const MAX_DEPTH = 16;

/**
 * The hooks folders to mount read-only: real folders, reached through no link. Only the
 * repository's own may be missing, and the caller then creates it.
 */
export function protectedFolders(root: string): string[] {
  const layout = gitLayout(root);
  if (layout.kind !== "repository") return [];
  const hooks = join(layout.commonDir, "hooks");
  const own = lstat(hooks)?.isDirectory === false ? [] : [hooks];
  const stores = new Set([layout.commonDir, layout.gitDir].map((dir) => join(dir, "modules")));
  return [...own, ...[...stores].flatMap((store) => submoduleHooks(store, MAX_DEPTH))];
}

function submoduleHooks(folder: string, depth: number): string[] {
  if (depth === 0 || !lstat(folder)?.isDirectory) return [];
  if (!lstat(join(folder, "HEAD"))) {
    return list(folder).flatMap(({ name }) => submoduleHooks(join(folder, name), depth - 1));
  }
  const hooks = join(folder, "hooks");
  const nested = submoduleHooks(join(folder, "modules"), depth - 1);
  return lstat(hooks)?.isDirectory ? [hooks, ...nested] : nested;
}
