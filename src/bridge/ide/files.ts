// Which files the editor and the sandbox may speak of, and what each of them calls one.

import { attempt } from "../../host/errors.ts";
import { lstat, realPath } from "../../host/files.ts";
import { ancestry, below, isWithin, join, rebase } from "../../host/paths.ts";
import { type Bind, type Mount, mountAt } from "../../plan/mounts.ts";
import type { Plan } from "../../plan/plan.ts";
import { isHidden } from "../../project/hidden.ts";
import type { Folder } from "./windows.ts";

/** Some editors take a backslash for a slash, and Vim runs what stands between backticks. */
const PATH = /^\/[^\\`\p{Cc}]{0,1024}$/u;

/** Each gives undefined for a file that is not the sandbox's to know of. */
export interface SharedFiles {
  /** The sandbox's name for a file that the editor names. */
  inSandbox(path: string): string | undefined;
  /** The editor's name for a file that the sandbox names. */
  inEditor(path: string): string | undefined;
  /** Only if the sandbox could change that file itself, since the editor may save it. */
  toChange(path: string): string | undefined;
}

export function sharedFiles(
  { root, hide, mounts }: Pick<Plan, "root" | "hide" | "mounts">,
  folders: Folder[],
): SharedFiles {
  /** The mounts have what a hidden link leads to, and the patterns what has appeared since. */
  function isCovered(path: string, isFolder: boolean): boolean {
    const mount = mountAt(mounts, path);
    // A volume of the user's may be there to keep the host's files out of sight.
    const isDependency = mount?.kind === "volume" && mount.role === "cache" && !mount.hides;
    if (!isHostsOwn(mount) && !isDependency) return true;
    return path !== root && isHidden(hide, below(root, path) + (isFolder ? "/" : ""));
  }

  function visible(path: string): string | undefined {
    const file = PATH.test(path) && attempt(() => resolve(join(path)));
    if (!file || !isWithin(root, file.real)) return undefined;
    const names = [join(path), file.real].filter((name) => isWithin(root, name));
    return names.some((name) => isCovered(name, file.isFolder)) ? undefined : file.real;
  }

  function spelled(real: string | undefined): string | undefined {
    const folder = real && folders.find((folder) => isWithin(folder.real, real));
    return folder ? rebase(real, folder.real, folder.path) : real;
  }

  return {
    inSandbox(path) {
      const folder = folders.find((folder) => isWithin(folder.path, path));
      return visible(folder ? rebase(path, folder.path, folder.real) : path);
    },
    inEditor: (path) => spelled(visible(path)),
    toChange(path) {
      const real = visible(path);
      const mount = real ? mountAt(mounts, real) : undefined;
      return isHostsOwn(mount) && !mount.readOnly ? spelled(real) : undefined;
    },
  };
}

/** Whether the sandbox sees there what the editor sees. */
function isHostsOwn(mount: Mount | undefined): mount is Bind {
  return mount?.kind === "bind" && mount.source === mount.target;
}

/** It need not exist. Undefined for a pipe, and for a link that dangles, which a save would follow. */
function resolve(path: string): { real: string; isFolder: boolean } | undefined {
  const existing = ancestry(path).find(lstat) ?? "/";
  const real = realPath(existing);
  const entry = real && lstat(real);
  if (!entry || !(entry.isFile || entry.isDirectory)) return undefined;
  return { real: rebase(path, existing, real), isFolder: existing === path && entry.isDirectory };
}
