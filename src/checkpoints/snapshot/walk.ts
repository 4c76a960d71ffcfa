// Finds what a checkpoint should hold, following no link.

import { stampOf } from "../../guard/scan.ts";
import { attempt, Failure } from "../../host/errors.ts";
import { lstat, realPath } from "../../host/files.ts";
import { basename, dirname } from "../../host/paths.ts";
import { Ignores } from "../../project/ignores.ts";
import { FILES, gitKey, isGitKey, isObjectKey, pathOf, sourceOf } from "../layout.ts";
import { usualMode } from "../notes.ts";
import {
  BUILD_FOLDER,
  CACHE_MARKS,
  DEPENDENCY_FOLDER,
  isEmptyFolder,
  isSmallFolder,
  isStorable,
  isTemporary,
  isTemporaryInGit,
  LIMITS,
  LOG_FILE,
  type Reason,
} from "../policy.ts";
import type { Overrides } from "./rules.ts";
import { FileList, type PlainFolder, type StatCache } from "./stat-cache.ts";

interface Folder {
  key: string;
  source: string;
  ignores?: Ignores;
  isIgnored?: boolean;
  /** Set if it is read only for what `checkpoints.keep` names in it. */
  leftOutAs?: Reason;
}

export class Walk {
  files: FileList;
  plainFolders = new Map<string, PlainFolder>();
  /** Guessed from the project's folder. It only decides which files' modes need a note. */
  umask: number;
  modes = new Map<string, number>();
  folders = new Map<string, number>();
  leftOut = new Map<string, Reason>();
  /** The keys of the folders that hold a `.git`. */
  checkouts: string[] = [];
  private waiting: Folder[];
  private cachedPlainFolders: Map<string, PlainFolder>;
  /** Whether the folder that is being read still qualifies as a `PlainFolder`. */
  private isPlain = true;

  constructor(
    private root: string,
    private overrides: Overrides,
    outsideGitFolder?: string,
    last?: StatCache,
  ) {
    this.files = new FileList(last?.files);
    this.cachedPlainFolders = new Map(last?.plainFolders);
    this.umask = (Deno.lstatSync(root).mode ?? 0) & 0o020 ? 0o002 : 0o022;
    this.waiting = [{ key: FILES, source: root }];
    if (outsideGitFolder) {
      this.waiting.push({ key: gitKey(outsideGitFolder), source: outsideGitFolder });
    }
  }

  run(): void {
    while (this.waiting.length > 0) {
      const folder = this.waiting.pop()!;
      this.skipOnError(folder.key, () => this.scanFolder(folder));
      if (this.files.count + this.folders.size <= LIMITS.entries) continue;
      throw new Failure(
        `${this.root} has more than ${LIMITS.entries} files and folders, too many for a checkpoint.`,
        "List the generated folders in .gitignore, or set `features.checkpoints: false`.",
      );
    }
  }

  /** Adds a file although it, or its folder, was left out. */
  include(key: string): void {
    const source = sourceOf(this.root, key);
    if (attempt(() => realPath(dirname(source))) !== dirname(source)) return;
    if (attempt(() => lstat(source))?.isDirectory !== false) return;
    this.leftOut.delete(key);
    this.addKey(key, source);
  }

  /** The opposite of `include`. */
  leaveOut(keys: string[], reason: Reason): void {
    this.files.drop(keys);
    for (const key of keys) {
      this.modes.delete(key);
      this.plainFolders.delete(dirname(key));
      this.leftOut.set(key, reason);
    }
  }

  private scanFolder(place: Folder): void {
    const { key, source } = place;
    const info = Deno.lstatSync(source);
    // The umask decides which modes need a note, and the overrides which files are held.
    const stamp = place.leftOutAs
      ? undefined
      : stampOf(info)?.concat(` ${this.umask}${this.overrides.stamp}`);
    const known = this.cachedPlainFolders.get(key);
    this.isPlain = true;
    const subfolders = stamp && known?.stamp === stamp && this.files.reuse(key, source)
      ? known.subfolders
      : this.read(place);
    if (!subfolders) return void this.leftOut.set(key, "dependencies");
    if (stamp && this.isPlain && !place.leftOutAs) {
      this.plainFolders.set(key, { stamp, subfolders });
    }
    this.folders.set(key, (info.mode ?? 0o755) & 0o7777);
    for (const name of subfolders) {
      const folder = { ...place, key: `${key}/${name}`, source: `${source}/${name}` };
      if (isGitKey(key)) this.waiting.push(folder);
      else this.queueFolder(name, folder);
    }
  }

  /** Adds the folder's files, and returns its subfolders. Undefined if it is marked as a cache. */
  private read(place: Folder): string[] | undefined {
    const { key, source } = place;
    const entries = [...Deno.readDirSync(source)];
    const isInGit = isGitKey(key);
    const names = entries.map(({ name }) => name);
    if (!isInGit) {
      const isCache = key !== FILES && CACHE_MARKS.some((mark) => names.includes(mark));
      if (isCache && !this.overrides.keeps(`${key}/`)) {
        if (!this.overrides.mayKeepIn(`${key}/`)) return undefined;
        place.leftOutAs = "dependencies";
      }
      this.readIgnores(place, names);
    }
    const subfolders: string[] = [];
    for (const { name, isDirectory, isFile } of entries) {
      const path = `${source}/${name}`;
      if (isTemporary(name) || (isInGit && isTemporaryInGit(`${key}/${name}`))) continue;
      // A database's shared memory is of use only to those who have it open.
      if (name.endsWith("-shm") && names.includes(name.replace(/shm$/, "wal"))) continue;
      if (name === ".git" && !isInGit) {
        this.checkouts.push(key);
        const git = gitKey(pathOf(`${key}/.git`));
        if (isDirectory) this.waiting.push({ key: git, source: path });
        else this.addKey(git, path);
      } else if (!isStorable(name, isFile)) this.skip(`${key}/${name}`, "name");
      else if (isDirectory) subfolders.push(name);
      else this.add(place, name, path);
    }
    return subfolders;
  }

  /** A nested repository does not inherit the ignore rules of the one around it. */
  private readIgnores(place: Folder, names: string[]): void {
    const { source } = place;
    if (names.includes(".git")) {
      place.ignores = new Ignores(source, `${source}/.git/info/exclude`);
      place.isIgnored = this.isPlain = false;
    }
    if (names.includes(".gitignore")) {
      place.ignores = new Ignores(source, `${source}/.gitignore`, place.ignores);
      this.isPlain = false;
    }
  }

  private queueFolder(name: string, folder: Folder): void {
    const { key, source } = folder;
    const isDependencies = DEPENDENCY_FOLDER.test(name);
    // An empty one is only the mount point for the sandbox's own, so it is not noted.
    if ((isDependencies || name === "target") && isEmptyFolder(source)) return;
    const isIgnored = folder.isIgnored || folder.ignores?.has(`${source}/`);
    const whyNot = (): Reason | undefined => {
      if (this.overrides.keeps(`${key}/`)) return undefined;
      if (this.overrides.skips(`${key}/`)) return "skipped";
      if (folder.leftOutAs || isDependencies) return folder.leftOutAs ?? "dependencies";
      if (isIgnored && BUILD_FOLDER.test(name)) return "build";
      return isIgnored && !folder.isIgnored && !isSmallFolder(source)
        ? "ignored-folder"
        : undefined;
    };
    const leftOutAs = whyNot();
    if (leftOutAs && !this.overrides.mayKeepIn(`${key}/`)) this.leftOut.set(key, leftOutAs);
    else this.waiting.push({ ...folder, isIgnored, leftOutAs });
  }

  private addKey(key: string, source: string): void {
    this.add({ key: dirname(key) }, basename(key), source);
  }

  private add(folder: Omit<Folder, "source">, name: string, source: string): void {
    const key = `${folder.key}/${name}`;
    this.skipOnError(key, () => {
      const info = Deno.lstatSync(source);
      if (!info.isFile && !info.isSymlink) return this.skip(key, "special");
      const reason = isGitKey(key) ? undefined : this.whyNotFile(folder, key, source, info.size);
      if (reason) return this.skip(key, reason);
      const mode = (info.mode ?? 0o644) & 0o777;
      const isUsual = info.isSymlink || mode === usualMode(this.umask, (mode & 0o100) !== 0);
      if (!isUsual && !isObjectKey(key)) {
        this.modes.set(key, mode);
        this.isPlain = false;
      }
      this.files.add(folder.key, name, info);
    });
  }

  private whyNotFile(
    folder: Partial<Folder>,
    key: string,
    source: string,
    size: number,
  ): Reason | undefined {
    if (this.overrides.keeps(key)) return undefined;
    if (this.overrides.skips(key)) return "skipped";
    if (folder.leftOutAs || size <= LIMITS.small) return folder.leftOutAs;
    if (size > LIMITS.file) return "large";
    if (!LOG_FILE.test(key)) return undefined;
    // Ignore files elsewhere decide, so the folder's own stamp cannot vouch for the verdict.
    this.isPlain = false;
    return folder.isIgnored || folder.ignores?.has(source) ? "ignored-file" : undefined;
  }

  private skip(key: string, reason: Reason): void {
    this.leftOut.set(key, reason);
    this.isPlain = false;
  }

  /** A path that is unreadable, too long or gone is skipped, so that the checkpoint goes on. */
  private skipOnError(key: string, action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) this.skip(key, "unreadable");
      // Deno cannot open a name that is not UTF-8.
      else if (key.includes("\ufffd")) this.skip(key, "name");
    }
  }
}
