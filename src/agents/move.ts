// Agents file their conversations by path, so those of a moved project have to be filed anew. Other
// sandboxes may be writing to these folders: no link is followed. Each step can be repeated.

import { lstat, readBytes, remove, writeAtomically } from "../host/files.ts";
import { randomId } from "../host/hash.ts";
import type { Host } from "../host/host.ts";
import { inFolder } from "../host/in-folder.ts";
import { basename, dirname, join } from "../host/paths.ts";
import { parseJson } from "../host/state.ts";
import { bytesOf } from "../host/text.ts";
import { atPath, entriesOf, filesBelow } from "../project/hostile-folder.ts";
import { isRecord, pick, readAgentFile, readAgentJson } from "./agent.ts";
import { agentFolder } from "./catalog.ts";
import { claude, conversationFolder } from "./claude.ts";
import { codex } from "./codex.ts";
import { gemini } from "./gemini.ts";

/** Where a path is now. One outside the project stays as it is. */
type Moved = (path: string) => string;

const FILE_LIMIT = 256 * 1024 * 1024;
const CWD = /(?<="cwd":)"(?:[^"\\]|\\.){1,8192}"/g;

export async function moveConversations(host: Host, from: string, moved: Moved): Promise<void> {
  const movers = [[claude, moveClaude], [gemini, moveGemini], [codex, moveCodex]] as const;
  for (const [agent, move] of movers) {
    await host.terminal.warnOnError(
      () => move(agentFolder(host, agent), moved, from),
      `Some conversations of ${agent.name} stay filed under ${from}.`,
    );
  }
}

function moveClaude(folder: string, moved: Moved, from: string): void {
  const prefix = conversationFolder(from).slice(0, 200);
  for (const { name } of entriesOf(join(folder, "projects"))) {
    if (!name.startsWith(prefix)) continue;
    const source = `projects/${name}`;
    const files = filesBelow(join(folder, source));
    // Several paths can share this folder, so each conversation is asked where it was held.
    const held = new Map(
      files.filter((path) => /^[^/]+\.jsonl$/.test(path))
        .map((path) => [path, firstCwd(folder, `${source}/${path}`)]),
    );
    const places = new Set([...held.values()].filter((cwd) => cwd !== undefined));
    // What no conversation owns, such as Claude's memory, goes along if there is no doubt where.
    const owners = places.size > 0 ? [...places] : [from];
    const only = owners.length === 1
      ? owners.find((cwd) => conversationFolder(cwd) === name)
      : undefined;
    // The conversations last, since they say where the rest belongs.
    for (const path of [...files.filter((path) => !held.has(path)), ...held.keys()]) {
      const cwd = held.get(path) ?? held.get(`${path.split("/")[0]}.jsonl`) ?? only;
      if (cwd === undefined || moved(cwd) === cwd) continue;
      const target = `projects/${conversationFolder(moved(cwd))}/${path}`;
      moveFile(folder, `${source}/${path}`, target, moved);
    }
  }
  // It holds the project's own MCP servers.
  rekeyProjects(folder, ".claude.json", moved);
}

function moveGemini(folder: string, moved: Moved): void {
  const slugs = pick(readAgentJson(folder, "projects.json"), "projects");
  if (!isRecord(slugs)) return;
  const isSlug = (slug: unknown) => typeof slug === "string" && /^[\w-]+$/.test(slug);
  for (const [path, slug] of Object.entries(slugs)) {
    if (moved(path) === path || !isSlug(slug)) continue;
    const later = slugs[moved(path)];
    if (isSlug(later)) {
      for (const name of filesBelow(join(folder, `tmp/${slug}/chats`))) {
        moveFile(folder, `tmp/${slug}/chats/${name}`, `tmp/${later}/chats/${name}`, moved);
      }
      continue;
    }
    // Gemini drops a slug whose folders name another project.
    for (const mark of ["tmp", "history"].map((top) => `${top}/${slug}/.project_root`)) {
      if (readAgentFile(folder, mark) === undefined) continue;
      atPath(folder, mark, (name) => writeAtomically(name, moved(path)));
    }
  }
  rekeyProjects(folder, "projects.json", moved);
}

function moveCodex(folder: string, moved: Moved): void {
  for (const path of filesBelow(join(folder, "sessions")).map((path) => `sessions/${path}`)) {
    const cwd = path.endsWith(".jsonl") ? firstCwd(folder, path) : undefined;
    if (cwd !== undefined && moved(cwd) !== cwd) moveFile(folder, path, path, moved);
  }
}

/** Undefined if there is none, or the file is too large to move. */
function firstCwd(folder: string, path: string): string | undefined {
  if ((lstat(join(folder, path))?.size ?? 0) > FILE_LIMIT) return undefined;
  const text = new TextDecoder().decode(read(folder, path));
  const cwd = parseJson(text.matchAll(CWD).next().value?.[0] ?? "");
  return typeof cwd === "string" ? cwd : undefined;
}

function read(folder: string, path: string): Uint8Array | undefined {
  return readBytes(join(folder, path), { within: folder, limit: FILE_LIMIT });
}

/** Keeps the file's time, by which agents choose the last conversation. */
function moveFile(folder: string, from: string, to: string, moved: Moved): void {
  const [bytes, time] = [read(folder, from), lstat(join(folder, from))?.mtime];
  if (!bytes || !time) return;
  const isConversation = from.endsWith(".jsonl");
  // Such as notes that the agent has made at the new path. Both stay.
  if (!isConversation && lstat(join(folder, to))) return;
  const content = !isConversation ? bytes : new TextDecoder().decode(bytes).replace(CWD, (text) => {
    const cwd = parseJson(text);
    return typeof cwd === "string" ? JSON.stringify(moved(cwd)) : text;
  });
  atPath(folder, to, (name) => {
    // One that is there has come over before, and may have gone on since.
    if (to !== from && lstat(name)) return;
    const temporary = `.${randomId()}.tmp`;
    using file = Deno.openSync(temporary, { write: true, createNew: true, mode: 0o600 });
    for (let rest = bytesOf(content); rest.length > 0;) rest = rest.subarray(file.writeSync(rest));
    file.utimeSync(time, time);
    Deno.renameSync(temporary, name);
  });
  if (to !== from) inFolder(dirname(join(folder, from)), () => remove(basename(from)));
}

/** In a JSON file with a table of `projects` by path. An entry for the new path stays. */
function rekeyProjects(folder: string, name: string, moved: Moved): void {
  const state = readAgentJson(folder, name);
  const projects = pick(state, "projects");
  if (!isRecord(state) || !isRecord(projects)) return;
  const isMoving = (path: string) => !Object.hasOwn(projects, moved(path));
  if (!Object.keys(projects).some(isMoving)) return;
  const entries = Object.entries(projects)
    .map(([path, entry]) => [isMoving(path) ? moved(path) : path, entry]);
  const rekeyed = { ...state, projects: Object.fromEntries(entries) };
  writeAtomically(join(folder, name), JSON.stringify(rekeyed, null, 2));
}
