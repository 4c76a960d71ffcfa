// What a checkpoint holds. docs/checkpoints.md states the same limits.

import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import { dirname } from "../host/paths.ts";
import { formatBytes } from "../host/text.ts";
import { Ignores } from "../project/ignores.ts";
import { FILES, sourceOf, UNDO_TEMP_NAME } from "./layout.ts";

const MIB = 1024 * 1024;

export const LIMITS = {
  file: 100 * MIB,
  /** Up to this size no rule leaves a file out, and its versions are not stored as deltas. */
  small: MIB,
  ignoredFolder: { entries: 10_000 },
  allFiles: 2048 * MIB,
  allGitData: 4096 * MIB,
  entries: 500_000,
};

/** Why something is left out. */
export const REASONS = {
  dependencies: "dependencies or a cache",
  build: "ignored build output",
  "ignored-folder": `ignored, and over ${LIMITS.ignoredFolder.entries} entries`,
  "ignored-file": `an ignored log over ${formatBytes(LIMITS.small)}`,
  skipped: "listed under checkpoints.skip",
  busy: "a database that was written without a pause",
  large: `over ${formatBytes(LIMITS.file)}`,
  total: "over the limit for a whole checkpoint",
  unreadable: "cannot be read",
  name: "a name that cannot be stored",
  special: "a socket, pipe or device",
};

export type Reason = keyof typeof REASONS;

/** Whether a path was left out as generated. Files in it that git tracks are stored anyway. */
export function isGeneratedReason(reason: Reason): boolean {
  return reason === "dependencies" || reason === "build" || reason.startsWith("ignored-");
}

export const DEPENDENCY_FOLDER =
  /^(node_modules|bower_components|__pycache__|\.(venv|tox|nox|gradle|terraform|pnpm-store|next|nuxt|turbo|svelte-kit|parcel-cache|dart_tool|stack-work))$/;

/** Files that mark their folder as a cache or a virtual environment. */
export const CACHE_MARKS = ["CACHEDIR.TAG", "pyvenv.cfg"];

/** Left out only if ignored: many projects keep sources under these names. */
export const BUILD_FOLDER =
  /^(_?build|dist|out|target|bin|obj|vendor|deps|coverage|Pods|DerivedData|cmake-build-.*|\.(cache|build|output))$/;

/** A server keeps adding to these, and each prompt would wait for a large one to be read again. */
export const LOG_FILE = /(\.log(\.\d+)?|(^|\/)nohup\.out)$/;

/** asylum's own temporary files. */
export function isTemporary(name: string): boolean {
  return name === UNDO_TEMP_NAME || name === ".asylum-probe";
}

/** In a git folder: locks, and indexes that git rebuilds and that mislead it when stale. */
export function isTemporaryInGit(key: string): boolean {
  return /\.lock$|\/gc\.(pid|log)$|\/objects\/(info\/(packs|commit-graphs?)$|.*(tmp_|multi-pack-index))/
    .test(key);
}

/** Git refuses some names in a tree. */
export function isStorable(name: string, isFile: boolean): boolean {
  return name[0] !== "." || !(isFile ? /^\.git$/i : /^\.git(modules)?$/i).test(name);
}

/** The files to leave out, largest first, so that the rest fit in `budget` bytes. */
export function overBudget<File extends { size: number }>(files: File[], budget: number): File[] {
  let excess = files.reduce((sum, { size }) => sum + size, 0) - budget;
  if (excess <= 0) return [];
  return files.toSorted((a, b) => b.size - a.size).filter(({ size }) => {
    excess -= size;
    return excess + size > 0;
  });
}

export function isEmptyFolder(folder: string): boolean {
  return attempt(() => Deno.readDirSync(folder).next().done) ?? false;
}

/** Stops counting at the limit. A repository or dependencies inside are judged on their own. */
export function isSmallFolder(top: string): boolean {
  let { entries } = LIMITS.ignoredFolder;
  const waiting = [top];
  for (let folder = waiting.pop(); folder; folder = waiting.pop()) {
    if (attempt(() => lstat(`${folder}/.git`))) continue;
    for (const { name, isDirectory } of attempt(() => Deno.readDirSync(folder)) ?? []) {
      if (isDirectory && !DEPENDENCY_FOLDER.test(name)) waiting.push(`${folder}/${name}`);
      if (--entries < 0) return false;
    }
  }
  return true;
}

/** Tells by its key whether git ignores a file, by the ignore files as they are now. */
export function isIgnored(root: string): (key: string) => boolean {
  const byFolder = new Map([[
    FILES,
    rulesOf(root, new Ignores(root, `${root}/.git/info/exclude`)),
  ]]);
  function rulesOf(folder: string, outer: Ignores): Ignores {
    return new Ignores(folder, `${folder}/.gitignore`, outer);
  }
  function rulesIn(key: string): Ignores {
    const rules = byFolder.get(key) ?? rulesOf(sourceOf(root, key), rulesIn(dirname(key)));
    byFolder.set(key, rules);
    return rules;
  }
  return (key) => !key.endsWith("/.gitignore") && rulesIn(dirname(key)).has(sourceOf(root, key));
}
