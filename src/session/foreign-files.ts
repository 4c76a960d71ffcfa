// Looks, with the user's own rights, for the files that a claim is about.

import type { Claim } from "../backends/backend.ts";
import { attempt } from "../host/errors.ts";
import { list, lstat } from "../host/files.ts";

export interface Foreign {
  /** Without what is in them. */
  paths: string[];
  /** Those whose owner is at work, which are not in `paths`. */
  inUse: string[];
  /** False if a closed folder, or a name that is not UTF-8, may hide more. */
  isComplete: boolean;
}

export function findForeign(claim: Claim, uid: number, atWork: Set<number>): Foreign {
  const found: Foreign = { paths: [], inUse: [], isComplete: true };
  const spared = new Set(claim.spared);
  const namesByInode = new Map<number | null, number>();
  const waiting = claim.folders.map((path) => ({ path, dev: lstat(path)?.dev, isListed: false }));

  /** Returns whether it is to be given back. */
  function isOwed(path: string, info: Deno.FileInfo): boolean {
    const born = info.birthtime?.getTime() ?? 0;
    if (born < claim.from || born > claim.until) return false;
    if (info.isBlockDevice || info.isCharDevice) return false;
    if (atWork.has(info.uid ?? 0)) {
      found.inUse.push(path);
      return false;
    }
    if (info.isDirectory) return true;
    const names = (namesByInode.get(info.ino) ?? 0) + 1;
    namesByInode.set(info.ino, names);
    return names === info.nlink;
  }

  for (let folder = waiting.pop(); folder; folder = waiting.pop()) {
    const { path: parent, dev, isListed } = folder;
    const entries = attempt(() => list(parent));
    if (!entries) found.isComplete = false;
    for (const { name } of entries ?? []) {
      const path = `${parent}/${name}`;
      if (spared.has(path)) continue;
      const info = attempt(() => lstat(path));
      if (!info) found.isComplete = false;
      if (!info || info.dev !== dev) continue;
      const isForeign = info.uid !== uid;
      if (isForeign && !isOwed(path, info)) continue;
      if (isForeign && !isListed) found.paths.push(path);
      if (info.isDirectory) waiting.push({ path, dev, isListed: isListed || isForeign });
    }
  }
  return found;
}

/**
 * Whom processes in containers run as, apart from the user and each container's root, which needs to
 * own nothing. A database fails if it loses its files, and it need not be one of asylum's services.
 */
export function ownersAtWork(): Set<number> {
  const read = (pid: string, file: string) =>
    attempt(() => Deno.readTextFileSync(`/proc/${pid}/${file}`)) ?? "";
  return new Set(
    list("/proc").filter(({ name }) => /^\d+$/.test(name)).flatMap(({ name }) => {
      const status = read(name, "status");
      if (!/^NSpid:\t\d+\t/m.test(status) || /^State:\tZ/m.test(status)) return [];
      const uid = status.match(/^Uid:\t\d+\t(\d+)/m)?.[1];
      const root = read(name, "uid_map").match(/^ *0 +(\d+)/m)?.[1];
      return [undefined, root, `${Deno.uid()}`].includes(uid) ? [] : Number(uid);
    }),
  );
}
