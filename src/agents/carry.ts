// Moves one project's conversations between the agents' real and brokered folders. Other sandboxes
// may be writing to both: no link is followed. Each step can be repeated.

import type { CredentialMode } from "../config/settings.ts";
import { attempt } from "../host/errors.ts";
import { lstat, makePrivateFolder, writeAtomically } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { basename, isWithin, join } from "../host/paths.ts";
import { bytesOf } from "../host/text.ts";
import { atPath } from "../project/hostile-folder.ts";
import { forEachProject } from "../project/registry.ts";
import { foldersToTrust, isRecord, pick, readAgentFile, readAgentJson } from "./agent.ts";
import { agentFolder } from "./catalog.ts";
import { claude, conversationFolder } from "./claude.ts";
import { codex } from "./codex.ts";
import {
  claudeFiles,
  codexFiles,
  GEMINI_MARK,
  GEMINI_TOPS,
  geminiSlugs,
  pathsBelow,
  readFiled,
  removeFiled,
  writeWithTime,
} from "./conversations.ts";
import { gemini } from "./gemini.ts";
import { conversationWithoutKeys, utf8 } from "./remove-keys.ts";
import { knownKeys } from "./known-keys.ts";

interface Route {
  /** One agent's two folders. */
  from: string;
  to: string;
  root: string;
  /** Whether a working folder is this project's. */
  isOurs(cwd: string): boolean;
}

interface Load {
  path: string;
  /** Where it goes, if not to the same path. */
  target?: string;
  /** Another project uses it too, so it is copied. */
  isShared?: boolean;
  /** It is of use only as it is, so with a key in it, it stays behind. */
  isExact?: boolean;
}

/** Into the folders of `mode`. `codexFolders` are the working folders of Codex's conversations. */
export async function carry(host: Host, root: string, mode: CredentialMode) {
  // A project within this one has a sandbox and a mode of its own.
  const inner = (await forEachProject(host, (project) => project.root))
    .filter((other) => other !== root && isWithin(root, other));
  const isOurs = (cwd: string) =>
    isWithin(root, cwd) && !inner.some((other) => isWithin(other, cwd));
  // An agent may have printed a key, back when it could read one.
  const keys = mode === "outside" ? knownKeys(host) : undefined;
  let isComplete = true;
  for (const [agent, find] of [[claude, ofClaude], [gemini, ofGemini], [codex, ofCodex]] as const) {
    const from = agentFolder(host, agent, mode === "outside" ? "inside" : "outside");
    const route = { from, to: agentFolder(host, agent, mode), root, isOurs };
    const errors: unknown[] = [];
    const step = (action: () => void) => {
      try {
        action();
      } catch (error) {
        errors.push(error);
      }
    };
    step(() => {
      makePrivateFolder(route.to);
      for (const load of find(route)) step(() => carryFile(route, load, keys));
    });
    if (errors.length === 0) continue;
    host.terminal.warnOf(errors[0], `Some conversations of ${agent.name} stay in ${from} for now.`);
    isComplete = false;
  }
  const ofCodexNow = attempt(() => codexFiles(agentFolder(host, codex, mode))) ?? [];
  return {
    isComplete,
    codexFolders: [...new Set(ofCodexNow.map(({ cwd }) => cwd))].filter(isOurs),
  };
}

function ofClaude({ from, root, isOurs }: Route): Load[] {
  const paths = claudeFiles(from, root).filter(({ cwd }) => isOurs(cwd)).map(({ path }) => path);
  const conversations = paths.filter((path) => /^projects\/[^/]+\/[\w-]+\.jsonl$/.test(path));
  const ids = conversations.map((path) => basename(path).replace(".jsonl", ""));
  const slugs = conversations.flatMap((path) =>
    new TextDecoder().decode(attempt(() => readFiled(from, path))).match(/"slug":"([\w-]+)"/)
      ?.[1] ?? []
  );
  const plans = pathsBelow(from, "plans").filter((path) =>
    slugs.some((slug) => path === `plans/${slug}.md`)
  );
  // Claude has one memory for a whole repository, with all its worktrees.
  const repository = attempt(() => foldersToTrust(root).at(-1)) ?? root;
  const isShared = repository !== root || !!attempt(() => lstat(join(root, ".git/worktrees")));
  const memory = `projects/${conversationFolder(repository)}/memory`;
  return [
    ...pathsBelow(from, memory).map((path) => ({ path, isShared })),
    ...[...plans, ...ids.flatMap((id) => pathsBelow(from, `tasks/${id}`))].map((path) => ({
      path,
    })),
    // What `/rewind` puts back.
    ...ids.flatMap((id) => pathsBelow(from, `file-history/${id}`)).map((path) => ({
      path,
      isExact: true,
    })),
    ...paths.filter((path) => !isWithin(memory, path)).map((path) => ({ path })),
  ];
}

function ofGemini({ from, to, isOurs }: Route): Load[] {
  return [...geminiSlugs(from)].filter(([cwd]) => isOurs(cwd)).flatMap(([cwd, slug]) => {
    const paths = GEMINI_TOPS.flatMap((top) => pathsBelow(from, `${top}/${slug}`))
      .filter((path) => basename(path) !== GEMINI_MARK);
    if (paths.length === 0) return [];
    const there = geminiSlugs(to).get(cwd) ?? claimSlug(to, cwd, slug);
    return paths.map((path) => ({ path, target: path.split("/").with(1, there).join("/") }));
  });
}

/** In the other folder, the same slug may be another project's. */
function claimSlug(folder: string, cwd: string, wish: string): string {
  const taken = new Set(geminiSlugs(folder).values());
  const marksOf = (slug: string) => GEMINI_TOPS.map((top) => `${top}/${slug}/${GEMINI_MARK}`);
  const isFree = (slug: string) =>
    !taken.has(slug) &&
    marksOf(slug).every((mark) => (readAgentFile(folder, mark)?.trim() ?? cwd) === cwd);
  let slug = wish;
  for (let count = 1; !isFree(slug); count++) slug = `${wish}-${count}`;
  for (const mark of marksOf(slug)) atPath(folder, mark, (name) => writeAtomically(name, cwd));
  const state = readAgentJson(folder, "projects.json");
  const others = pick(state, "projects");
  const projects = { ...isRecord(others) && others, [cwd]: slug };
  writeAtomically(
    join(folder, "projects.json"),
    JSON.stringify({ ...isRecord(state) && state, projects }, null, 2),
  );
  return slug;
}

function ofCodex({ from, isOurs }: Route): Load[] {
  return codexFiles(from).filter(({ cwd }) => isOurs(cwd));
}

/** `keys` are given if no key may arrive. */
function carryFile({ from, to }: Route, load: Load, keys?: string[]): void {
  const { path, target = path, isShared, isExact } = load;
  const [bytes, time] = [readFiled(from, path), lstat(join(from, path))?.mtime];
  if (!bytes || !time) return;
  let content = bytes;
  if (keys) {
    const text = new TextDecoder().decode(bytes);
    const cleaned = conversationWithoutKeys(text, keys);
    if (cleaned !== text && (isExact || utf8(bytes) === undefined)) return;
    if (cleaned !== text) content = bytesOf(cleaned);
  }
  atPath(to, target, (name) => {
    const theirs = lstat(name)?.mtime;
    if (!theirs) return writeWithTime(name, content, time);
    // If both folders have a file of this name, the newer keeps it, and the other lies beside it.
    if (theirs < time) {
      if (!isShared) Deno.renameSync(name, `${name}.older`);
      writeWithTime(name, content, time);
    } else if (theirs > time && !isShared) writeWithTime(`${name}.older`, content, time);
  });
  if (!isShared) removeFiled(from, path);
}
