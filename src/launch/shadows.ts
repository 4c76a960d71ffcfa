// Which dependency folders the sandbox gets its own of, so that the host's stay as they are.

import type { Config } from "../config/settings.ts";
import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";
import type { PackageScan } from "../project/packages.ts";

export function shadowedFolders(
  host: Host,
  { root }: Project,
  { features }: Config,
  { folders }: PackageScan,
  notices: string[],
): string[] {
  if (!features.shadowNodeModules) return [];
  return folders.flatMap((folder) => {
    const path = join(root, folder, "node_modules");
    const existing = attempt(() => lstat(path));
    if (existing ? existing.isDirectory : isWritable(host, join(root, folder))) return path;
    const reason = existing ? "is a link or a file" : "cannot be made in a read-only folder";
    notices.push(`${path} ${reason}, so the sandbox gets no node_modules of its own there.`);
    return [];
  });
}

/** Going by its mode. Deno does not know the user's other groups, so any group counts. */
function isWritable({ uid }: Host, folder: string): boolean {
  const info = attempt(() => lstat(folder));
  return uid === 0 || ((info?.mode ?? 0) & (info?.uid === uid ? 0o200 : 0o022)) !== 0;
}
