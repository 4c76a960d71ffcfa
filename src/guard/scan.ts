// One walk over everything that the sandbox can write, following no link. It enters .git and
// node_modules too: git finds a repository wherever somebody changes into it.

import * as v from "valibot";
import { attempt } from "../host/errors.ts";
import { lstat, realPath, realPathSoFar } from "../host/files.ts";
import { dirname, isWithin, resolve } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { fold, isHostRunName } from "./names.ts";

/** The entries of one folder that the guard needs. */
export interface Listing {
  stamp?: string;
  folders: string[];
  links?: string[];
  /** The links that lead into asylum's state, parts of which the sandbox can write. */
  stateLinks?: string[];
  /** Entries of any type whose names mean something to git or to another tool. */
  notable?: string[];
  /** Some folder or link has a name that is not UTF-8, and so cannot be opened from Deno. */
  hasOddNames?: true;
}

export interface Scan {
  listings: Map<string, Listing>;
  /** Folders that could not be listed. */
  closed: string[];
}

const GIT_NAMES = new Set([".git", "head", "commondir", "objects", "refs", "worktrees"]);

/** Deno gives ctimes in whole seconds, so a recent one could hide a second change. */
const SETTLING_MS = 2000;

/** Differs after any change to a file, as nobody can set a ctime. Undefined if too new to trust. */
export function stampOf(info: Deno.FileInfo): string | undefined {
  const changed = info.ctime?.getTime();
  if (!changed || changed > Date.now() - SETTLING_MS) return undefined;
  return `${info.ino} ${changed} ${info.mtime?.getTime()} ${info.size}`;
}

export class Scanner {
  private file;
  private known: Map<string, Listing>;

  /** A `thorough` scanner trusts no stamp, and reads every folder. */
  constructor(cachePath: string, private stateDir: string, private thorough: boolean) {
    // Validating each of many thousand entries would cost more than the cache saves.
    const folders = v.custom<[string, Listing][]>(Array.isArray);
    this.file = new StateFile(cachePath, 1, v.object({ folders }));
    this.known = new Map(thorough ? [] : this.file.read()?.folders);
  }

  scan(roots: string[]): Scan {
    const scan: Scan = { listings: new Map(), closed: [] };
    const waiting = [...roots];
    for (let folder = waiting.pop(); folder !== undefined; folder = waiting.pop()) {
      try {
        const listing = this.listingOf(folder);
        if (!listing) continue;
        scan.listings.set(folder, listing);
        for (const name of listing.folders) waiting.push(`${folder}/${name}`);
      } catch {
        // Whatever the cause (permissions, a path too long), the rest must still be searched.
        scan.closed.push(folder);
      }
    }
    return scan;
  }

  /** Keeps the listings for the next scan, if enough of them are new to repay the writing. */
  remember({ listings }: Scan): void {
    const folders = [...listings].filter(([, listing]) => listing.stamp);
    const fresh = folders.filter(([path, listing]) => this.known.get(path) !== listing);
    if (fresh.length > 8 + folders.length / 50 || this.thorough) this.file.write({ folders });
  }

  private listingOf(folder: string): Listing | undefined {
    const info = lstat(folder);
    if (!info?.isDirectory) return undefined;
    const stamp = stampOf(info);
    const known = this.known.get(folder);
    if (stamp && known?.stamp === stamp) return known;

    const listing: Listing = { stamp, folders: [] };
    for (const { name, isDirectory, isSymlink } of Deno.readDirSync(folder)) {
      const folded = fold(name);
      if (GIT_NAMES.has(folded) || isHostRunName(folded)) (listing.notable ??= []).push(name);
      if (!isDirectory && !isSymlink) continue;
      if (name.includes("\ufffd")) listing.hasOddNames = true;
      (isDirectory ? listing.folders : listing.links ??= []).push(name);
      if (isSymlink && this.leadsIntoState(`${folder}/${name}`)) {
        (listing.stateLinks ??= []).push(name);
      }
    }
    return listing;
  }

  private leadsIntoState(link: string): boolean {
    // Git cannot follow a loop, or enter a folder that is closed to us, either.
    const target = attempt(() =>
      realPath(link) ?? realPathSoFar(resolve(dirname(link), Deno.readLinkSync(link)))
    );
    return target !== undefined && isWithin(this.stateDir, target);
  }
}
