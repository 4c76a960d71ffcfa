// Copies what is wanted of an agent's config, and no login, into a folder that sandboxes mount.

import ignore from "ignore";
import { DISK_FULL, messageOf } from "../host/errors.ts";
import { list, lstat, makePrivateFolder, readBytes, remove } from "../host/files.ts";
import { basename, join } from "../host/paths.ts";
import { bytesOf, formatBytes } from "../host/text.ts";
import type { Agent } from "./agent.ts";
import { holdsLogin, isBrowserProfile, isLoginPath, isRefreshToken } from "./login-files.ts";
import { parseSettings, settingsText, withoutEntries } from "./settings-file.ts";
import { CACHES, isClaudeState, namesIn, WANTED } from "./wanted.ts";

/** Settings are small. A larger file is history or a download under a name we do not know. */
const FILE_LIMIT = 32 * 1024 * 1024;
const TOTAL_LIMIT = 2 * 1024 * 1024 * 1024;
const MOST_ENTRIES = 200_000;
const NEVER_COPIED = [".git", ".DS_Store"];
const A_LOGIN = "it holds a login or cookies";

export interface ConfigSource {
  /** The path of each entry at its top, by name. */
  entries: Map<string, string>;
  /** The names that settings may call the folder by. */
  names: string[];
  /** The real path to read, or undefined to pass it over. Throws the reason to leave it out. */
  resolve(path: string): string | undefined;
  /** The part of a real path whose names can mark it as a login. */
  telling(real: string): string;
  /** What to write in a file's place, if anything. */
  rewrite?(path: string, bytes: Uint8Array, isSettings: boolean): Uint8Array | undefined;
}

export interface Copied {
  /** Whether the folder has anything new. */
  isChanged: boolean;
  /** What was wanted and is not there. */
  leftOut: { path: string; why: string }[];
}

/** What `folder` has at its top already stays as it is. */
export function copyConfig(agent: Agent, source: ConfigSource, folder: string): Copied {
  // Sandboxes may be writing to the folder. Copying elsewhere and renaming each entry in follows
  // none of their links, and leaves no half-copied entry if we are interrupted.
  const staging = `${folder}.copying`;
  remove(staging);
  makePrivateFolder(staging);
  makePrivateFolder(folder);
  const leftOut = stage(agent, source, staging);
  const entries = list(staging).filter(({ name }) => !lstat(join(folder, name)));
  for (const { name } of entries) Deno.renameSync(join(staging, name), join(folder, name));
  remove(staging);
  return { isChanged: entries.length > 0, leftOut };
}

function matcher(patterns: string[] = []): (name: string) => boolean {
  const rules = ignore({ allowRelativePaths: true }).add(patterns);
  return (name) => rules.ignores(name);
}

function stage(agent: Agent, source: ConfigSource, staging: string): Copied["leftOut"] {
  const wanted = WANTED.get(agent);
  const [isSettings, isOwn] = [matcher(wanted?.settings), matcher(wanted?.own)];
  const [isRest, isHistory] = [matcher(wanted?.rest), matcher(wanted?.history)];
  const skipped = [...NEVER_COPIED, ...wanted ? [] : CACHES];
  const leftOut: Copied["leftOut"] = [];
  const room = { bytes: TOTAL_LIMIT, entries: MOST_ENTRIES };
  const isFull = () => room.bytes < 0 || room.entries < 0;

  const all = [...source.entries.keys()];
  // The settings first, so that they have room. The loop below sees what is added to this.
  const chosen = new Set(
    wanted ? [isSettings, isOwn, isRest].flatMap((is) => all.filter(is)) : all,
  );
  for (const name of chosen) {
    copy(source.entries.get(name)!, name, []);
    if (isFull()) leftOut.push({ path: name, why: "the config is too large to copy all of it" });
  }
  return leftOut;

  function copy(from: string, path: string, parents: string[]): void {
    if (skipped.includes(basename(path)) || isFull()) return;
    room.entries--;
    try {
      const real = source.resolve(from);
      if (!real || parents.includes(real)) return;
      if (isLoginPath(path) || isLoginPath(source.telling(real))) throw new Error(A_LOGIN);
      const entry = Deno.lstatSync(real);
      if (entry.isFile) return copyFile(real, path, entry);
      if (!entry.isDirectory) return;
      const entries = list(real);
      if (isBrowserProfile(entries)) throw new Error(A_LOGIN);
      makePrivateFolder(join(staging, path));
      for (const { name } of entries) copy(join(real, name), join(path, name), [...parents, real]);
    } catch (error) {
      if (DISK_FULL.test(messageOf(error))) throw error;
      if (error instanceof Deno.errors.FilesystemLoop) return;
      const isClosed = error instanceof Deno.errors.PermissionDenied;
      leftOut.push({ path, why: isClosed ? "it cannot be read" : messageOf(error) });
    }
  }

  function copyFile(real: string, path: string, { size, mode }: Deno.FileInfo): void {
    if (size > FILE_LIMIT) throw new Error(`it is over ${formatBytes(FILE_LIMIT)}`);
    let bytes: Uint8Array | undefined = readBytes(real, { within: real, limit: FILE_LIMIT });
    if (!bytes) return;
    room.bytes -= bytes.length;
    const isAtTop = !path.includes("/");
    const holdsSettings = isAtTop && isSettings(path);
    if (holdsSettings) bytes = bytesOf(withoutLogin(path, decode(bytes)));
    if (holdsLogin(basename(real), decode(bytes))) throw new Error(A_LOGIN);
    if (source.rewrite) bytes = source.rewrite(path, bytes, holdsSettings);
    if (!bytes) return;
    // Dotfile managers make files read-only, but the agent must be able to save its settings.
    Deno.writeFileSync(join(staging, path), bytes, { mode: 0o600 | (mode ?? 0) & 0o100 });

    if (!wanted || isRest(path)) return;
    const text = holdsSettings ? lessPermissions(path, decode(bytes)) : decode(bytes);
    for (const name of namesIn(text, source.names, isAtTop)) {
      if (source.entries.has(name) && !isHistory(name) && !isLoginPath(name)) chosen.add(name);
    }
  }

  function withoutLogin(name: string, text: string): string {
    if (name === ".env") {
      return text.split("\n").filter((line) => !holdsLogin(name, line)).join("\n");
    }
    const data = parseSettings(name, text);
    const isState = name === ".claude.json";
    if (isState && data === undefined) throw new Error("it is not valid JSON");
    const { kept, dropped } = withoutEntries(data, (keys, value) => {
      if (!isRefreshToken(keys, value)) return isState && isClaudeState(keys);
      leftOut.push({ path: `${keys.join(".")} in ${name}`, why: "it is a refresh token" });
      return true;
    });
    return dropped.length > 0 ? settingsText(name, kept) : text;
  }
}

/** A file that a rule names is more likely kept from the agent than needed by it. */
function lessPermissions(name: string, text: string): string {
  const data = parseSettings(name, text);
  const isRules = ([top]: string[]) => top === "permissions" || top === "sandbox";
  return data === undefined ? text : JSON.stringify(withoutEntries(data, isRules).kept);
}

function decode(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes);
}
