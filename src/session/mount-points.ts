// Readies the host's side of each mount. Left to itself, the engine would make missing folders as
// root, and follow any link that the sandbox had planted on the way.

import { UsageError } from "../host/errors.ts";
import {
  lstat,
  makePrivateFolder,
  realPath,
  realPathSoFar,
  removeIfEmpty,
  stat,
} from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { ancestry, dirname, isWithin, rebase } from "../host/paths.ts";
import { bindsOf, givenBinds, hostMountPoints, volumeTargets } from "../plan/mounts.ts";
import type { Plan } from "../plan/plan.ts";
import { isSameFolder } from "../project/folder.ts";
import { fileIdOf, isSameFile } from "../project/moves.ts";
import type { SandboxRecord } from "./record.ts";

function requireSources(mounts: { source: string }[], setting: string): void {
  const missing = mounts.find(({ source }) => source.startsWith("/") && !stat(source));
  if (!missing) return;
  throw new UsageError(
    `The volume's source ${missing.source} does not exist.`,
    `Create it, or correct the path in ${setting}.`,
  );
}

export function requireMountSources({ root, mounts, services }: Plan): void {
  // A dry run does not make a new branch's clone.
  const given = givenBinds({ mounts }).filter(({ source }) => source !== root);
  requireSources(given, "`volumes` or -v");
  for (const [name, { volumes }] of Object.entries(services)) {
    requireSources(volumes, `\`services.${name}.volumes\``);
  }
}

/** Returns what it made only to be mounted over. */
export function prepareMounts(plan: Plan): string[] {
  for (const mount of bindsOf(plan)) {
    if (!mount.make || lstat(mount.source)) continue;
    makePrivateFolder(mount.make === "folder" ? mount.source : dirname(mount.source));
    if (mount.make === "file") Deno.writeTextFileSync(mount.source, "", { mode: 0o600 });
  }
  return hostMountPoints(plan.mounts).flatMap(({ mount, base, path }) => {
    const expected = rebase(path, base, realPath(base) ?? base);
    if (realPathSoFar(path) !== expected || lstat(path)?.isSymlink) {
      throw new UsageError(
        `${path} is a link, or lies behind one, so nothing can be mounted there.`,
        "Remove the link, or change the mount's place.",
      );
    }
    const missing = ancestry(path).filter((p) => isWithin(base, p) && !lstat(p)).reverse();
    if (missing.length === 0) return [];
    Deno.mkdirSync(dirname(path), { recursive: true });
    const isFile = mount.kind === "bind" && !stat(mount.source)?.isDirectory;
    if (isFile) Deno.writeTextFileSync(path, "", { createNew: true });
    else Deno.mkdirSync(path);
    // Removing these would count as the session's change, and uncover them in a worktree's sandbox.
    const stays = mount.kind === "bind" &&
      ["hooks", "husky", "checksum"].includes(mount.standIn ?? "");
    return stays ? [] : missing;
  });
}

/** A host file that is replaced later stays mounted, or loses what covered it. */
export function mountedFiles({ root, mounts }: Plan): SandboxRecord["mounted"] {
  return Object.fromEntries(mounts.flatMap((mount) => {
    const isCover = mount.kind === "bind" ? mount.standIn : isWithin(root, mount.target);
    const paths = [
      ...mount.kind === "bind" ? [mount.source] : [],
      ...isCover ? [mount.target] : [],
    ];
    return paths.flatMap((path) => {
      const id = fileIdOf(path);
      return id ? [[path, id]] : [];
    });
  }));
}

export function replacedPaths({ mounted, plan }: SandboxRecord): string[] {
  // A new folder may get the inode of a removed mount point, though not of a mount's source.
  const covered = volumeTargets(plan);
  return Object.entries(mounted).flatMap(([path, id]) =>
    (covered.has(path) ? isSameFolder(id, fileIdOf(path)) : isSameFile(path, id)) ? [] : path
  );
}

/** `root` is where the project is now. */
export async function removeMountPoints({ terminal }: Host, record: SandboxRecord, root: string) {
  for (const made of record.mountPoints.toReversed()) {
    const path = rebase(made, record.plan.root, root);
    await terminal.warnOnError(() => removeIfEmpty(path), `The empty ${path} is left behind.`);
  }
}
