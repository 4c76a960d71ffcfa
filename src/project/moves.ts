// A mount holds on to a folder, not to its path. So a sandbox follows a folder that is moved.

import * as v from "valibot";
import { attempt } from "../host/errors.ts";
import { list, lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { ancestry, dirname, join } from "../host/paths.ts";
import type { Project } from "./identity.ts";

export const FileId = v.object({ inode: v.number(), born: v.optional(v.number()) });

export type FileId = v.InferOutput<typeof FileId>;

/** Of a link itself: one that is left in a moved folder's place is not that folder. */
export function fileIdOf(path: string): FileId | undefined {
  const info = attempt(() => lstat(path));
  return info && { inode: info.ino ?? 0, born: info.birthtime?.getTime() };
}

/** Whether `path` is still the file that was mounted. A mount keeps its inode from being reused. */
export function isSameFile(path: string, id: FileId): boolean {
  return fileIdOf(path)?.inode === id.inode;
}

/** The project at the place that its root, known as `id`, has now. As it was if none is found. */
export function followRoot(host: Host, project: Project, id?: FileId): Project {
  const { root } = project;
  if (!id || isSameFile(root, id)) return project;
  // The working folder moves along. Failing that, a rename leaves the project beside its old path.
  const candidates = [
    ...ancestry(attempt(() => Deno.cwd()) ?? "/"),
    ...(attempt(() => list(dirname(root))) ?? []).filter(({ isDirectory }) => isDirectory)
      .map(({ name }) => join(dirname(root), name)),
  ];
  // With no mount left, another folder may have got the inode, but not the time of birth.
  const found = candidates.find((path) =>
    id.born && isSameFile(path, id) && fileIdOf(path)?.born === id.born
  );
  if (found) {
    host.terminal.warnOnce(`${root} was moved to ${found} while its sandbox ran, changes and all.`);
  } else if (fileIdOf(root)) {
    host.terminal.warnOnce(
      `${root} was replaced while its sandbox ran. If you kept the old folder, check its git ` +
        "config and hooks before you run git there: the guard cannot find it.",
    );
  }
  return { ...project, root: found ?? root };
}
