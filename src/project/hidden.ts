// `hide`: which of a project's paths the sandbox must not read.

import ignore from "ignore";
import { listNames } from "../git/run.ts";
import { attempt, UsageError } from "../host/errors.ts";
import { list, lstat, realPath } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { ancestry, below, isWithin, join } from "../host/paths.ts";
import { inline, printableLine } from "../host/text.ts";
import type { Project } from "./identity.ts";
import { sharedRepository } from "./outer-repository.ts";

export interface HiddenPath {
  /** A real path inside the project. */
  path: string;
  isFolder: boolean;
}

/** Each hidden path is a mount, and the engine takes a few milliseconds over each. */
const MOST_HIDDEN = 1000;
const MOST_NAMED = 5;
const HISTORY_TIMEOUT_MS = 5000;

/** Gitignore syntax, in any letter case. The path of a folder ends with a slash. */
export function isHidden(patterns: string[], relativePath: string): boolean {
  return patterns.length > 0 && matcher(patterns)(relativePath);
}

function matcher(patterns: string[]): (relativePath: string) => boolean {
  const compile = (list: string[]) =>
    ignore({ allowRelativePaths: true }).add(list.map((pattern) => pattern.normalize()));
  const everywhere = compile(patterns);
  // `logs/` is not meant for .git/logs, and git would stop working without it.
  const inGit = compile(patterns.filter((pattern) => /(^!?|\/)\.git(\/|$)/.test(pattern)));
  return (path) => (/(^|\/)\.git(\/|$)/.test(path) ? inGit : everywhere).ignores(path.normalize());
}

/** The paths to cover, sorted, and none inside another. */
export function findHidden(root: string, patterns: string[]): HiddenPath[] {
  if (patterns.length === 0) return [];
  const matches = matcher(patterns);
  const mayHoldMatch = reachOf(patterns);
  const found = new Map<string, boolean>();

  function search(folder: string): void {
    const entries = attempt(() => list(join(root, folder)), Deno.errors.PermissionDenied);
    // Root in the sandbox could read what we cannot search, so all of it is covered.
    if (!entries) return void found.set(join(root, folder), true);
    for (const { name, isDirectory, isSymlink } of entries) {
      const path = folder + name;
      if (matches(isDirectory ? `${path}/` : path) && !isSymlink) {
        found.set(nameable(root, path), isDirectory);
      } else if (isDirectory && mayHoldMatch(path)) {
        nameable(root, path);
        search(`${path}/`);
      } else if (isSymlink && (matches(path) || matches(`${path}/`))) {
        const target = targetInside(root, nameable(root, path));
        if (target && (target.isFolder || matches(path))) found.set(target.path, target.isFolder);
      }
    }
  }

  search("");
  const outermost = [...found.keys()].sort()
    .filter((path) => !ancestry(path).slice(1).some((folder) => found.has(folder)));
  if (outermost.length > MOST_HIDDEN) {
    throw new UsageError(
      `\`hide\` matches ${outermost.length} paths, and at most ${MOST_HIDDEN} can be hidden.`,
      "Hide the folders that hold them instead, or make the patterns narrower.",
    );
  }
  return outermost.map((path) => ({ path, isFolder: found.get(path) === true }));
}

/** Which folders need searching. A pattern such as `/a/b/*.pem` can match only along `a/b`. */
function reachOf(patterns: string[]): (folder: string) => boolean {
  const routes = patterns.filter((pattern) => !pattern.startsWith("!")).map((pattern) => {
    const bare = pattern.normalize().toLowerCase().trimEnd().replace(/\/$/, "");
    return bare.includes("/") && !bare.includes("\\") ? bare.replace(/^\//, "").split("/") : ["**"];
  });
  if (routes.some((route) => route[0] === "**")) return () => true;
  return (folder) => {
    const names = folder.normalize().toLowerCase().split("/");
    return routes.some((route) => {
      for (const [depth, name] of names.entries()) {
        const step = route[depth];
        if (step?.includes("**") || step?.includes("[")) return true;
        if (step === undefined || (step !== name && !/[*?]/.test(step))) return false;
      }
      return names.length < route.length;
    });
  };
}

/** The absolute path. A name that is not UTF-8 reaches us altered, and cannot be mounted over. */
function nameable(root: string, relativePath: string): string {
  const path = `${root}/${relativePath}`;
  if (!relativePath.includes("\ufffd")) return path;
  throw new UsageError(
    `\`hide\` cannot be applied to ${printableLine(path)}: its name is not valid UTF-8.`,
    "Rename it, or hide the folder that holds it.",
  );
}

/** What a link leads to, if that is part of the project. Anything else is not mounted at all. */
function targetInside(root: string, link: string): HiddenPath | undefined {
  // It may dangle, loop, or lead through a folder that is closed to us.
  const path = attempt(() => realPath(link));
  if (!path || path === root || !isWithin(root, path)) return undefined;
  return { path, isFolder: lstat(path)?.isDirectory === true };
}

export async function warnOfHiddenHistory(host: Host, project: Project, patterns: string[]) {
  const paths = await hiddenInHistory(host, project, patterns);
  if (paths.length === 0) return;
  host.terminal.warn(
    `Hidden, but in git's history or index, where the sandbox can read it: ` +
      `${inline(paths.map(printableLine), MOST_NAMED)}\n` +
      "Replace the secret or rewrite the history. Adding .git/ to `hide` keeps git out altogether.",
  );
}

/** Hidden paths, relative to the work tree, that the sandbox can still get from git. */
async function hiddenInHistory(host: Host, { root }: Project, patterns: string[]) {
  if (patterns.length === 0) return [];
  const layout = sharedRepository(host, root);
  if (!layout || !lstat(join(layout.gitDir, "HEAD"))) return [];
  const matches = matcher(patterns);
  if (isWithin(root, layout.commonDir) && matches(`${below(root, layout.commonDir)}/`)) return [];
  const { top } = layout;
  if (top !== root && matches(".git/")) return [];

  // Names only: neither command reads a file's content, so no filter or driver runs.
  const log = ["log", "--all", "--reflog", "--root", "--format=", "--name-only", "--no-renames"];
  const commands = [["ls-files", "-z"], [...log, "--diff-filter=A", "--no-show-signature", "-z"]];
  const listings = await Promise.all(
    commands.map((args) => listNames(host, layout.gitDir, top, args, HISTORY_TIMEOUT_MS)),
  );
  const folder = below(top, root);
  const inProject = (name: string) => folder && isWithin(folder, name) ? below(folder, name) : name;
  return [...new Set(listings.flatMap(({ names }) => names))]
    .filter((name) => matches(inProject(name) || name)).sort();
}
