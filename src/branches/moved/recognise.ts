// Finds the state that a project's folder had at an earlier path.

import * as v from "valibot";
import { attempt } from "../../host/errors.ts";
import { list, lstat, readText, realPath } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { basename, dirname, join } from "../../host/paths.ts";
import { parseJson } from "../../host/state.ts";
import { folderFile, isSameFolder } from "../../project/folder.ts";
import { type Project, withId } from "../../project/identity.ts";
import { fileIdOf } from "../../project/moves.ts";
import { recallProject } from "../../project/registry.ts";

/** Oldest first: a later one is from a place where this offer went unanswered. */
export async function earlierStates(host: Host, project: Project): Promise<Project[]> {
  const found: Project[] = [];
  for (const { name } of list(dirname(project.stateDir))) {
    if (name === project.id) continue;
    // Another project's trouble is for that project to report.
    const earlier = await asEarlier(host, name, project.root).catch(() => undefined);
    if (earlier) found.push(earlier);
  }
  const madeAt = ({ stateDir }: Project) => lstat(stateDir)?.birthtime?.getTime() ?? 0;
  return found.sort((a, b) => madeAt(a) - madeAt(b));
}

async function asEarlier(host: Host, id: string, root: string): Promise<Project | undefined> {
  const stateDir = join(host.stateDir, "projects", id);
  const [noted, here] = [folderFile(stateDir).read(), fileIdOf(root)];
  // A deleted folder's inode is soon used again, but not with the same time of birth.
  if (noted && !isSameFolder(noted.id, here)) return undefined;
  const stored = noted ? undefined : await recallProject(host, stateDir);
  const from = noted?.root ?? (stored?.branch ? undefined : stored?.root);
  if (!from) return undefined;
  const isStillThere = from !== root && attempt(() => realPath(from)) === from &&
    isSameFolder(fileIdOf(from), here);
  if (isStillThere) return undefined;
  return noted?.id?.born || holdsStampedEntry(stateDir, from, root)
    ? withId(host, from, id)
    : undefined;
}

const Scan = v.object({ files: v.array(v.tuple([v.string(), v.string()])) });
const Folders = v.object({
  folders: v.array(v.tuple([v.string(), v.object({ stamp: v.optional(v.string()) })])),
});

/**
 * For state from a release that noted no folder, and for file systems without birth times. The
 * caches of checkpoints and the guard have each entry's inode and time of change, which copying,
 * linking or moving the entry all alter. So if one directly in `root` still has both, `root` is the
 * folder that held it.
 */
function holdsStampedEntry(stateDir: string, from: string, root: string): boolean {
  // Most projects are where they were, and their caches are large.
  if (from !== root && attempt(() => realPath(from)) === from && !isNewer(from, stateDir)) {
    return false;
  }
  const read = (path: string) =>
    parseJson(readText(join(stateDir, path), { limit: Infinity }) ?? "");
  const [scan, guard] = [read("checkpoints/scan.json"), read("guard/folders.json")];
  const listing = v.is(Scan, scan) ? new Map(scan.files).get("files") ?? "" : "";
  const stamps = [
    ...[...listing.matchAll(/([^/]+)\/\S+ \d+ ([^/]+)/g)].map(([, name, stamp]) => [name, stamp]),
    ...(v.is(Folders, guard) ? guard.folders : []).filter(([path]) => dirname(path) === from)
      .map(([path, { stamp }]) => [basename(path), stamp]),
  ];
  return stamps.some(([name = "", stamp]) => {
    const info = lstat(join(root, name));
    return info &&
      stamp === `${info.ino} ${info.ctime?.getTime()} ${info.mtime?.getTime()} ${info.size}`;
  });
}

function isNewer(folder: string, stateDir: string): boolean {
  return (fileIdOf(folder)?.born ?? 0) > (fileIdOf(stateDir)?.born ?? Infinity);
}
