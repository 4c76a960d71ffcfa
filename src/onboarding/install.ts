import type { Config } from "../config/settings.ts";
import { readBytes } from "../host/files.ts";
import { sha256 } from "../host/hash.ts";
import type { Variables } from "../host/host.ts";
import { join } from "../host/paths.ts";

export type Language = keyof Config["onboarding"];

/** A command that installs what one lockfile lists. */
export interface Install {
  language: Language;
  /** Relative to the project. */
  folder: string;
  lockfile: string;
  /** Of the lockfile's contents. */
  hash: string;
  command: string[];
  variables?: Variables;
  /** The folder that it fills, absolute. None if that is a cache in the sandbox's home. */
  into?: string;
}

const LOCKFILE_LIMIT = 128 * 1024 * 1024;

export async function readLockfile(root: string, folder: string, name: string) {
  const lockfile = join(folder, name);
  const bytes = readBytes(join(root, lockfile), { within: root, limit: LOCKFILE_LIMIT });
  return bytes && { folder, lockfile, hash: await sha256(bytes), bytes };
}
