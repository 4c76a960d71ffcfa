// What a checkpoint holds. docs/review.md states the same limits.

import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import { formatBytes } from "../host/text.ts";
import { UNDO_TEMP_NAME } from "./layout.ts";

const MIB = 1024 * 1024;

export const LIMITS = {
  file: 100 * MIB,
  ignoredFile: MIB,
  ignoredFolder: { entries: 500, bytes: 10 * MIB },
  allFiles: 2048 * MIB,
  allGitData: 4096 * MIB,
  entries: 500_000,
};

/** Why something is left out. */
export const REASONS = {
  dependencies: "dependencies or a cache",
  build: "ignored build output",
  "ignored-folder": `ignored, and over ${LIMITS.ignoredFolder.entries} entries or ${
    formatBytes(LIMITS.ignoredFolder.bytes)
  }`,
  "ignored-file": `ignored, and over ${formatBytes(LIMITS.ignoredFile)}`,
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
  let { entries, bytes } = LIMITS.ignoredFolder;
  const waiting = [top];
  for (let folder = waiting.pop(); folder; folder = waiting.pop()) {
    if (attempt(() => lstat(`${folder}/.git`))) continue;
    for (const { name, isDirectory } of attempt(() => Deno.readDirSync(folder)) ?? []) {
      const path = `${folder}/${name}`;
      const size = isDirectory ? 0 : attempt(() => lstat(path))?.size ?? 0;
      if (isDirectory && !DEPENDENCY_FOLDER.test(name)) waiting.push(path);
      if (size <= LIMITS.ignoredFile) bytes -= size;
      if (--entries < 0 || bytes < 0) return false;
    }
  }
  return true;
}
