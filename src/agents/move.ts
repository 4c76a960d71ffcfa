// Agents file their conversations by path, so those of a moved project have to be filed anew. Other
// sandboxes may be writing to these folders: no link is followed. Each step can be repeated.

import { lstat, writeAtomically } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";
import { parseJson } from "../host/state.ts";
import { atPath, filesBelow } from "../project/hostile-folder.ts";
import { isRecord, pick, readAgentFile, readAgentJson } from "./agent.ts";
import { agentFolder } from "./catalog.ts";
import { claude, conversationFolder } from "./claude.ts";
import { codex } from "./codex.ts";
import {
  claudeFiles,
  codexFiles,
  CWD,
  GEMINI_MARK,
  GEMINI_TOPS,
  geminiSlugs,
  readFiled,
  removeFiled,
  writeWithTime,
} from "./conversations.ts";
import { gemini } from "./gemini.ts";
import { moveWhereabouts } from "./whereabouts.ts";

/** Where a path is now. One outside the project stays as it is. */
type Moved = (path: string) => string;

export async function moveConversations(host: Host, from: string, moved: Moved): Promise<void> {
  await moveWhereabouts(host, moved);
  const movers = [[claude, moveClaude], [gemini, moveGemini], [codex, moveCodex]] as const;
  for (const [agent, move] of movers) {
    for (const mode of ["inside", "outside"] as const) {
      await host.terminal.warnOnError(
        () => move(agentFolder(host, agent, mode), moved, from),
        `Some conversations of ${agent.name} stay filed under ${from}.`,
      );
    }
  }
}

function moveClaude(folder: string, moved: Moved, from: string): void {
  for (const { path, cwd } of claudeFiles(folder, from)) {
    if (moved(cwd) === cwd) continue;
    const target = path.split("/").with(1, conversationFolder(moved(cwd))).join("/");
    moveFile(folder, path, target, moved);
  }
  // It holds the project's own MCP servers.
  rekeyProjects(folder, ".claude.json", moved);
}

function moveGemini(folder: string, moved: Moved): void {
  const slugs = geminiSlugs(folder);
  for (const [path, slug] of slugs) {
    if (moved(path) === path) continue;
    const later = slugs.get(moved(path));
    if (later) {
      for (const name of filesBelow(join(folder, `tmp/${slug}/chats`))) {
        moveFile(folder, `tmp/${slug}/chats/${name}`, `tmp/${later}/chats/${name}`, moved);
      }
      continue;
    }
    for (const mark of GEMINI_TOPS.map((top) => `${top}/${slug}/${GEMINI_MARK}`)) {
      if (readAgentFile(folder, mark) === undefined) continue;
      atPath(folder, mark, (name) => writeAtomically(name, moved(path)));
    }
  }
  rekeyProjects(folder, "projects.json", moved);
}

function moveCodex(folder: string, moved: Moved): void {
  for (const { path, cwd } of codexFiles(folder)) {
    if (moved(cwd) !== cwd) moveFile(folder, path, path, moved);
  }
}

function moveFile(folder: string, from: string, to: string, moved: Moved): void {
  const [bytes, time] = [readFiled(folder, from), lstat(join(folder, from))?.mtime];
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
    if (to === from || !lstat(name)) writeWithTime(name, content, time);
  });
  if (to !== from) removeFiled(folder, from);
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
