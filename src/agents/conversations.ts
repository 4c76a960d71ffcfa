// Where each agent files its conversations. Sandboxes may be writing to these folders: no link is followed.

import { lstat, openRegularFile, readBytes, remove } from "../host/files.ts";
import { randomId } from "../host/hash.ts";
import { inFolder } from "../host/in-folder.ts";
import { basename, dirname, join } from "../host/paths.ts";
import { parseJson } from "../host/state.ts";
import { bytesOf } from "../host/text.ts";
import { entriesOf, filesBelow } from "../project/hostile-folder.ts";
import { isRecord, pick, readAgentJson } from "./agent.ts";
import { conversationFolder } from "./claude.ts";

const FILE_LIMIT = 256 * 1024 * 1024;
const HEAD_SIZE = 64 * 1024;
export const CWD = /(?<="cwd":)"(?:[^"\\]|\\.){1,8192}"/g;

/** Gemini drops a slug whose folders name another project in this file. */
export const GEMINI_MARK = ".project_root";
/** Each has a folder for each slug. */
export const GEMINI_TOPS = ["tmp", "history"];

/** A file in an agent's folder, and the working folder that it belongs to. */
export interface Filed {
  path: string;
  cwd: string;
}

/**
 * What Claude keeps of `root` and its subfolders, and maybe of others. Each path is
 * `projects/NAME/...`. The conversations come last, since they say where the rest belongs.
 */
export function claudeFiles(folder: string, root: string): Filed[] {
  const prefix = conversationFolder(root).slice(0, 200);
  return entriesOf(join(folder, "projects")).flatMap(({ name }) => {
    if (!name.startsWith(prefix)) return [];
    const source = `projects/${name}`;
    const files = filesBelow(join(folder, source));
    // Several paths can share this folder, so each conversation is asked where it was held.
    const held = new Map(
      files.filter((path) => /^[^/]+\.jsonl$/.test(path))
        .map((path) => [path, firstCwd(folder, `${source}/${path}`)]),
    );
    const places = new Set([...held.values()].filter((cwd) => cwd !== undefined));
    // What no conversation owns, such as Claude's memory, goes along if there is no doubt where.
    const owners = places.size > 0 ? [...places] : [root];
    const only = owners.length === 1
      ? owners.find((cwd) => conversationFolder(cwd) === name)
      : undefined;
    return [...files.filter((path) => !held.has(path)), ...held.keys()].flatMap((path) => {
      const cwd = held.get(path) ?? held.get(`${path.split("/")[0]}.jsonl`) ?? only;
      return cwd === undefined ? [] : { path: `${source}/${path}`, cwd };
    });
  });
}

/** The name of Gemini's folders for each working folder. */
export function geminiSlugs(folder: string): Map<string, string> {
  const slugs = pick(readAgentJson(folder, "projects.json"), "projects");
  return new Map(
    Object.entries(isRecord(slugs) ? slugs : {})
      .flatMap(([cwd, slug]) =>
        typeof slug === "string" && /^[\w-]+$/.test(slug) ? [[cwd, slug]] : []
      ),
  );
}

export function codexFiles(folder: string): Filed[] {
  return ["sessions", "archived_sessions"].flatMap((top) => pathsBelow(folder, top)).flatMap(
    (path) => {
      const cwd = path.endsWith(".jsonl") ? firstCwd(folder, path) : undefined;
      return cwd === undefined ? [] : { path, cwd };
    },
  );
}

/** The files below `top`, relative to `folder`. */
export function pathsBelow(folder: string, top: string): string[] {
  return filesBelow(join(folder, top)).map((path) => `${top}/${path}`);
}

/** Undefined if there is none, or the file is too large to move. */
function firstCwd(folder: string, path: string): string | undefined {
  if ((lstat(join(folder, path))?.size ?? 0) > FILE_LIMIT) return undefined;
  const cwdIn = (bytes?: Uint8Array) =>
    new TextDecoder().decode(bytes).matchAll(CWD).next().value?.[0];
  const cwd = parseJson(cwdIn(head(folder, path)) ?? cwdIn(readFiled(folder, path)) ?? "");
  return typeof cwd === "string" ? cwd : undefined;
}

function head(folder: string, path: string): Uint8Array {
  using file = openRegularFile(join(folder, path), folder);
  const bytes = new Uint8Array(HEAD_SIZE);
  return bytes.subarray(0, file?.readSync(bytes) ?? 0);
}

export function readFiled(folder: string, path: string): Uint8Array | undefined {
  // Not even a link within the folder, which could lead to its login.
  const whole = join(folder, path);
  return readBytes(whole, { within: whole, limit: FILE_LIMIT });
}

/** For `atPath`. Agents choose the last conversation by its file's time. */
export function writeWithTime(name: string, content: string | Uint8Array, time: Date): void {
  const temporary = `.${randomId()}.tmp`;
  using file = Deno.openSync(temporary, { write: true, createNew: true, mode: 0o600 });
  for (let rest = bytesOf(content); rest.length > 0;) rest = rest.subarray(file.writeSync(rest));
  file.utimeSync(time, time);
  Deno.renameSync(temporary, name);
}

export function removeFiled(folder: string, path: string): void {
  inFolder(dirname(join(folder, path)), () => remove(basename(path)));
}
