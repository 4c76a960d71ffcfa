// The editor windows on the host. Claude's extension writes a lock file for each, named by its port.

import * as v from "valibot";
import { attempt } from "../../host/errors.ts";
import { list, readText, realPath, realPathSoFar } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { ancestry, basename, isWithin, join } from "../../host/paths.ts";
import { isAlive } from "../../host/process.ts";
import { parseJson } from "../../host/state.ts";

const MOST_LOCK_BYTES = 64 * 1024;
const PROBE_TIMEOUT_MS = 300;

const Lock = v.object({
  pid: v.pipe(v.number(), v.integer(), v.minValue(1)),
  workspaceFolders: v.array(v.string()),
  ideName: v.optional(v.string(), "Editor"),
  transport: v.literal("ws"),
  authToken: v.optional(v.string()),
});

/** A folder that a window has open. The editor spells its files' paths with `path`. */
export interface Folder {
  path: string;
  real: string;
}

export interface EditorWindow {
  name: string;
  port: number;
  token?: string;
  folders: Folder[];
  openedAt: number;
}

/** Not below `writable`, since a lock file that the sandbox wrote could name any port of the host. */
export function lockFolders({ home, env }: Pick<Host, "home" | "env">, writable: string[]) {
  // An editor that was started from the desktop has not seen the shell's CLAUDE_CONFIG_DIR.
  const configs = [env.CLAUDE_CONFIG_DIR, join(home, ".claude")];
  const folders = configs.flatMap((config) =>
    config?.startsWith("/") ? attempt(() => realPathSoFar(join(config, "ide"))) ?? [] : []
  );
  return [...new Set(folders)].filter((folder) => !writable.some((top) => isWithin(top, folder)));
}

/** Those whose process is alive. */
export function readWindows(folders: string[]): EditorWindow[] {
  return folders.flatMap((folder) =>
    (attempt(() => list(folder)) ?? [])
      .flatMap(({ name }) => attempt(() => readWindow(join(folder, name))) ?? [])
  );
}

function readWindow(path: string): EditorWindow | undefined {
  const port = Number(basename(path).match(/^(\d{1,5})\.lock$/)?.[1]);
  if (!(port > 0 && port < 65536)) return undefined;
  const lock = v.parse(Lock, parseJson(readText(path, { limit: MOST_LOCK_BYTES }) ?? ""));
  if (!isAlive(lock.pid)) return undefined;
  const folders = lock.workspaceFolders.flatMap((folder) => {
    const real = folder.startsWith("/") && attempt(() => realPath(folder));
    return real ? { path: join(folder), real } : [];
  });
  const openedAt = Deno.statSync(path).mtime?.getTime() ?? 0;
  return { name: lock.ideName, port, token: lock.authToken, folders, openedAt };
}

/**
 * Those that show the project at `root`, best first: the one whose terminal this is, then the one
 * whose folder is nearest, then the newest. Pure.
 */
export function windowsOn(root: string, windows: EditorWindow[], terminalPort?: string) {
  const distance = ({ folders }: EditorWindow) =>
    Math.min(...folders.map(({ real }) => distanceBetween(root, real)));
  const isOwn = ({ port }: EditorWindow) => Number(`${port}` === terminalPort);
  return windows.filter((window) => distance(window) < Infinity)
    .sort((a, b) => isOwn(b) - isOwn(a) || distance(a) - distance(b) || b.openedAt - a.openedAt);
}

/** Any folder inside is nearer than one above, which is likely to be open for another project. */
function distanceBetween(root: string, folder: string): number {
  if (isWithin(root, folder)) return folder === root ? 0 : 1;
  return isWithin(folder, root) ? 1 + ancestry(root).indexOf(folder) : Infinity;
}

/** Each call looks again, and gives `windowsOn` the project, less those that do not listen. */
export function windowFinder(folders: string[], root: string, terminalPort?: string) {
  // An editor logs each connection, so one that has answered is not asked again.
  let answered = new Set<string>();
  const keyOf = ({ port, openedAt }: EditorWindow) => `${port} ${openedAt}`;
  return async (): Promise<EditorWindow[]> => {
    const found = [];
    for (const window of windowsOn(root, readWindows(folders), terminalPort)) {
      if (answered.has(keyOf(window)) || await listens(window)) found.push(window);
    }
    answered = new Set(found.map(keyOf));
    return found;
  };
}

/** All windows of VS Code have one pid, which says nothing of one that has crashed. */
function listens({ port }: EditorWindow): Promise<boolean> {
  return Deno.connect({
    hostname: "127.0.0.1",
    port,
    signal: AbortSignal.timeout(PROBE_TIMEOUT_MS),
  })
    .then((connection) => (connection.close(), true), () => false);
}
