// What one snapshot leaves for the next, so that an unchanged file costs one lstat and no more.

import * as v from "valibot";
import { stampOf } from "../../guard/scan.ts";
import { lstat } from "../../host/files.ts";
import { StateFile } from "../../host/state.ts";
import type { Project } from "../../project/identity.ts";
import { checkpointsPath } from "../activity.ts";

/** A folder that holds only subfolders and small, ordinary files, all of them in its listing. */
export interface PlainFolder {
  stamp: string;
  subfolders: string[];
}

// Validating each of many thousand entries would cost more than the cache saves.
const pairs = <Value>() => v.custom<[string, Value][]>(Array.isArray);

const StatCacheSchema = v.object({
  tree: v.string(),
  notes: v.string(),
  files: v.custom<Listings>(Array.isArray),
  plainFolders: pairs<PlainFolder>(),
  /** The results of `git ls-files`, by repository, index stamp and paths. See tracked.ts. */
  tracked: pairs<string[]>(),
  outsideGitFolder: v.optional(v.string()),
});

export type StatCache = v.InferOutput<typeof StatCacheSchema>;

export function statCacheFile(project: Project): StateFile<typeof StatCacheSchema> {
  return new StateFile(checkpointsPath(project, "scan.json"), 1, StatCacheSchema);
}

export interface ListedFile {
  key: string;
  isLink: boolean;
  mode: number;
  size: number;
}

/** A listing is `NAME/STAT/NAME/STAT...`, as no name holds a slash. See `statText`. */
export type Listings = [folder: string, listing: string][];

/** In the place of a stamp, for a file so new that a second change could leave its stamp the same. */
const UNSETTLED = "unsettled";

/**
 * A project's regular files and links, as one string for each folder. An object for each file would
 * cost the garbage collector half as much again as the walk itself, and most folders never change.
 */
export class FileList {
  /** Totals over all files that were added, including any dropped since. */
  bytes = 0;
  count = 0;
  private earlier: Map<string, string>;
  private listings = new Map<string, string>();
  private folder = "";
  private pending: string[] = [];

  constructor(earlier: Listings = []) {
    this.earlier = new Map(earlier);
  }

  add(folder: string, name: string, info: Deno.FileInfo): void {
    if (folder !== this.folder) this.flush();
    this.folder = folder;
    this.pending.push(name, statText(info));
    this.bytes += info.size;
    this.count++;
  }

  /** Adds a folder's files from the earlier list, if none of them has changed. */
  reuse(folder: string, source: string): boolean {
    const listing = this.earlier.get(folder);
    if (!listing) return true;
    const parts = listing.split("/");
    let bytes = 0;
    for (let at = 0; at < parts.length; at += 2) {
      const info = lstat(`${source}/${parts[at]}`);
      if (!info || statText(info) !== parts[at + 1]) return false;
      bytes += info.size;
    }
    this.listings.set(folder, listing);
    this.bytes += bytes;
    this.count += parts.length / 2;
    return true;
  }

  drop(keys: string[]): void {
    const listings = this.flush();
    for (const [folder, group] of Map.groupBy(keys, (key) => key.slice(0, key.lastIndexOf("/")))) {
      const entries = entriesOf(listings.get(folder));
      for (const key of group) entries.delete(key.slice(folder.length + 1));
      listings.set(folder, [...entries].flat().join("/"));
    }
  }

  find(key: string): ListedFile | undefined {
    const slash = key.lastIndexOf("/");
    const stat = entriesOf(this.flush().get(key.slice(0, slash))).get(key.slice(slash + 1));
    return stat ? listedFile(key, stat) : undefined;
  }

  all(): ListedFile[] {
    return this.changes(new Map()).changed;
  }

  /** The files that may differ from the earlier list's, and the keys of those that are gone. */
  changes(before = this.earlier): { changed: ListedFile[]; removed: string[] } {
    const now = this.flush();
    const changed: ListedFile[] = [], removed: string[] = [];
    for (const folder of new Set([...now.keys(), ...before.keys()])) {
      const listing = now.get(folder);
      if (listing === before.get(folder) && !listing?.includes(UNSETTLED)) continue;
      const known = entriesOf(before.get(folder));
      for (const [name, stat] of entriesOf(listing)) {
        if (stat !== known.get(name) || stat.endsWith(UNSETTLED)) {
          changed.push(listedFile(`${folder}/${name}`, stat));
        }
        known.delete(name);
      }
      for (const name of known.keys()) removed.push(`${folder}/${name}`);
    }
    return { changed, removed };
  }

  toListings(): Listings {
    return [...this.flush()];
  }

  private flush(): Map<string, string> {
    if (this.pending.length > 0) {
      const earlier = this.listings.get(this.folder);
      this.listings.set(this.folder, (earlier ? `${earlier}/` : "") + this.pending.join("/"));
      this.pending = [];
    }
    return this.listings;
  }
}

function statText(info: Deno.FileInfo): string {
  const mode = info.isSymlink ? -1 : (info.mode ?? 0o644) & 0o777;
  return `${mode} ${info.size} ${stampOf(info) ?? UNSETTLED}`;
}

function listedFile(key: string, stat: string): ListedFile {
  const [mode = 0, size = 0] = stat.split(" ", 2).map(Number);
  return { key, isLink: mode < 0, mode, size };
}

function entriesOf(listing?: string): Map<string, string> {
  const parts = listing ? listing.split("/") : [];
  const entries = new Map<string, string>();
  for (let at = 0; at < parts.length; at += 2) entries.set(parts[at] ?? "", parts[at + 1] ?? "");
  return entries;
}
