// Readies the host's side of each mount. Left to itself, the engine would make missing folders as
// root, and follow any link that the sandbox had planted on the way.

import { UsageError } from "../host/errors.ts";
import { list, lstat, makePrivateFolder, realPath, realPathSoFar, stat } from "../host/files.ts";
import { ancestry, dirname, isWithin, join } from "../host/paths.ts";
import { hostMountPoints, type Mount } from "../plan/mounts.ts";
import type { Plan } from "../plan/plan.ts";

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
  const given = mounts.flatMap((m) => m.kind === "shared" && !m.make && m.source !== root ? m : []);
  requireSources(given, "`volumes` or -v");
  for (const [name, { volumes }] of Object.entries(services)) {
    requireSources(volumes, `\`services.${name}.volumes\``);
  }
}

/** Returns what it made only to be mounted over. */
export function prepareMounts(plan: Plan): string[] {
  for (const mount of plan.mounts) {
    if (mount.kind !== "shared" || !mount.make || lstat(mount.source)) continue;
    if (mount.make === "folder") makePrivateFolder(mount.source);
    else Deno.writeTextFileSync(mount.source, "", { mode: 0o600 });
  }
  return hostMountPoints(plan.mounts).flatMap(({ mount, base, path }) => {
    if (
      realPathSoFar(path) !== join(realPath(base) ?? base, path.slice(base.length)) ||
      lstat(path)?.isSymlink
    ) {
      throw new UsageError(
        `${path} is a link, or lies behind one, so nothing can be mounted there.`,
        "Remove the link, or change the mount's place.",
      );
    }
    const missing = ancestry(path).filter((p) => isWithin(base, p) && !lstat(p)).reverse();
    if (missing.length === 0) return [];
    Deno.mkdirSync(dirname(path), { recursive: true });
    if (isFile(mount)) Deno.writeTextFileSync(path, "", { createNew: true });
    else Deno.mkdirSync(path);
    return missing;
  });
}

function isFile(mount: Mount): boolean {
  return mount.kind === "shared" && !stat(mount.source)?.isDirectory;
}

/** A path in the project that the sandbox must find, to show that the engine sees the real one. */
export function prepareProbe(plan: Plan): { path: string; made: boolean } {
  const targets = new Set(plan.mounts.map(({ target }) => target));
  const names = list(plan.root).map(({ name }) => name).filter((name) => !name.includes("\ufffd"));
  const path = names.map((name) => join(plan.root, name)).find((path) => !targets.has(path));
  if (path) return { path, made: false };
  // The sandbox removes this one as soon as it has seen it.
  Deno.mkdirSync(join(plan.root, ".asylum-probe"));
  return { path: join(plan.root, ".asylum-probe"), made: true };
}

/** The empty, unreadable file or folder that hidden paths are covered with. */
export function blank(stateDir: string, isFolder: boolean): string {
  const path = join(stateDir, "blank", isFolder ? "folder" : "file");
  if (lstat(path)) return path;
  makePrivateFolder(dirname(path));
  try {
    if (isFolder) Deno.mkdirSync(path, { mode: 0 });
    else Deno.openSync(path, { write: true, createNew: true, mode: 0 }).close();
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
  return path;
}

export function removeMountPoints(paths: string[]): void {
  for (const path of paths.toReversed()) {
    const entry = lstat(path);
    if (!entry || realPath(path) !== path) continue;
    if (entry.isDirectory ? list(path).length === 0 : entry.size === 0) Deno.removeSync(path);
  }
}
