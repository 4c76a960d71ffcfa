// Whether a new or changed file would make the host's git run code, and what should be there.

import { attempt } from "../host/errors.ts";
import { lstat, readText } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { basename, dirname, isWithin } from "../host/paths.ts";
import { inline } from "../host/text.ts";
import type { Baseline } from "./baseline.ts";
import { destination, type Reading } from "./entries.ts";
import { additions, parseConfig, withoutSettings } from "./git-config.ts";
import { HARMLESS_LINE, isHarmless, type PathChecks } from "./harmless.ts";
import type { Role } from "./inventory.ts";
import { fold } from "./names.ts";

export interface Change extends Reading {
  path: string;
  role: Exclude<Role, "host-run">;
  /** The file's text when the sandbox started; empty if there was none. */
  earlier: string;
}

export interface Offence {
  what: string;
  /** The file without its offending parts. If unset, the file is replaced by the earlier one. */
  cleaned?: string;
}

const MAX_QUOTED = 50;

export async function judge(host: Host, baseline: Baseline, change: Change) {
  const { role, entry } = change;
  const offence = (what: string): Offence => ({ what });
  if (role === "hook") return offence("a hook");
  if (role === "remote") return offence("a remote outside the config");
  if (role === "state-link") return offence("a link into asylum's state");
  if (role === "pointer") return judgePointer(baseline, change);
  if (entry.type === "link") {
    const isHead = basename(change.path) === "HEAD" &&
      /^refs(\/[\w-][\w.-]*)+$/.test(entry.content);
    return isHead ? undefined : offence(`a link to ${entry.content}`);
  }
  if (entry.type === "other" || role === "link") return offence("not a file that can be checked");
  if (role === "commondir") {
    const worktrees = dirname(dirname(change.path));
    const isOwn = basename(worktrees) === "worktrees" && entry.leads === dirname(worktrees) &&
      isGuarded(baseline, entry.leads);
    return isOwn ? undefined : offence(`takes config and hooks from ${entry.leads}`);
  }
  const text = new TextDecoder().decode(change.bytes);
  return role === "config"
    ? await judgeConfig(host, change, text)
    : judgeLines(HARMLESS_LINE[role], change, text);
}

function isGuarded(baseline: Baseline, path: string): boolean {
  return baseline.territory.some((root) => isWithin(root, path));
}

function judgePointer(baseline: Baseline, { path, entry }: Change): Offence | undefined {
  if (entry.type === "other") return { what: "not a file that can be checked" };
  const root = dirname(path);
  const swapsProject = root === baseline.territory[0] && baseline.checkouts.includes(root);
  // Any repository below a guarded root is itself swept, so pointing at one gains nothing.
  if (!swapsProject && (entry.leads === undefined || isGuarded(baseline, entry.leads))) return;
  return { what: entry.leads ? `leads git to ${entry.leads}` : "replaces the repository" };
}

function judgeLines(harmless: RegExp, change: Change, text: string): Offence | undefined {
  const known = new Set(change.earlier.split("\n"));
  const offends = (line: string) => !harmless.test(line) && !known.has(line);
  const lines = text.split("\n");
  if (!lines.some(offends)) return undefined;
  const what = quote(lines.filter(offends));
  if (change.role === "strategy") return { what };
  return { what, cleaned: lines.filter((line) => !offends(line)).join("\n") };
}

async function judgeConfig(host: Host, change: Change, text: string): Promise<Offence | undefined> {
  const [now, settings = []] = await Promise.all(
    [text, change.earlier].map((config) => parseConfig(host, config)),
  );
  if (!now) return { what: "not valid git config" };
  const checks = pathChecksFor(host, change.path);
  const offending = additions(settings, now)
    .filter(([key, value]) => !isHarmless(key, value, checks));
  if (offending.length === 0) return undefined;
  const earlier = { text: settings.length > 0 ? change.earlier : "", settings };
  return {
    what: quote([...new Set(offending.map(([key]) => reportedKey(key)))]),
    cleaned: withoutSettings(earlier, now, offending),
  };
}

/** A report has keys alone: values may hold tokens, and so may a URL that serves as a subsection. */
export function reportedKey(key: string): string {
  return shortened(key.replace(/\/\/[^/]*@/, "//"));
}

function pathChecksFor(host: Host, configPath: string): PathChecks {
  const gitDir = dirname(configPath);
  const isInState = (path: string) => isWithin(host.stateDir, destination(configPath, path));
  return {
    // The state folder's name counts anywhere in a path: a later link could make the path reach it.
    isUnguarded: (path) =>
      fold(path).split("/").includes(fold(basename(host.stateDir))) ||
      isInState(path) || isInState(path.startsWith("/") ? path : `../${path}`),
    isOwnWorktree(path) {
      const worktree = destination(configPath, path);
      if (`${worktree}/.git` === gitDir) return true;
      const isSubmodule = gitDir.includes("/modules/") && worktree.startsWith("/");
      if (!isSubmodule || isInState(path) || /\/\.git(\/|$)/.test(fold(worktree))) return false;
      return attempt(() => !lstat(worktree) || pointsAt(worktree, gitDir)) ?? false;
    },
  };
}

function pointsAt(worktree: string, gitDir: string): boolean {
  const pointer = `${worktree}/.git`;
  const target = readText(pointer)?.match(/^gitdir: (.+)\n?$/)?.[1];
  return target !== undefined && destination(pointer, target) === gitDir;
}

function quote(parts: string[]): string {
  return inline(parts.map(shortened), MAX_QUOTED);
}

function shortened(part: string): string {
  return part.trim().slice(0, 80);
}
