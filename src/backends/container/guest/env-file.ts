// Gets a task and its variables into the container without a stop in any argv, on any disk, or in
// the environment of the engine's client, which a project's PATH or DOCKER_HOST must not steer.

import { ifExists, lstat, remove } from "../../../host/files.ts";
import { SHELL } from "../../../host/process.ts";
import { shellQuote } from "../../../host/text.ts";

export interface Task {
  command: string[];
  cwd: string;
  variables: Record<string, string>;
}

/** In characters. The engine refuses a line over 64 KiB. */
const PART = /[^]{1,15000}/gu;

/** A shell's `export` statement for each variable. */
export function exportStatements(variables: Record<string, string>, quote = shellQuote): string[] {
  return Object.entries(variables).map(([name, value]) => {
    if (!/^[A-Za-z_]\w*$/.test(name)) throw new Error(`not a variable's name: ${name}`);
    return `export ${name}=${quote(value)}`;
  });
}

/**
 * The task as a script, in parts that guest/enter.sh puts together. An env file holds no line
 * breaks, and the engine may trim a value, so breaks are escaped and each part is bracketed.
 */
export function envFileText(
  session: string,
  task: Task,
  size?: { rows: number; columns: number },
): string {
  const quote = (text: string) =>
    shellQuote(text.replaceAll("\0", "")).replaceAll("\n", `'"$asylum_newline"'`)
      .replaceAll("\r", `'"$(printf '\\r')"'`);
  const script = [
    // The engine sets the size a moment after the command starts, too late for some.
    ...size ? [`stty rows ${size.rows} cols ${size.columns}`] : [],
    `set -- ${[task.cwd, ...task.command].map(quote).join(" ")}`,
    ...exportStatements(task.variables, quote),
  ].join(";");
  const parts = script.match(PART) ?? [];
  return [
    `ASYLUM_SESSION=${session}`,
    ...parts.map((part, index) => `ASYLUM_PART_${index}=(${part})`),
    // Last, so that a file that was cut short runs nothing.
    `ASYLUM_PARTS=${parts.length}\n`,
  ].join("\n");
}

/** What to start a client through, so that it has a pipe at `path`. Quicker than two starts. */
export function withPipe(path: string): string[] {
  const script = 'command -v "$1" >/dev/null && mkfifo -m 600 "$0" && exec "$@"; exit 125';
  return lstat(path) ? [] : [SHELL, "-c", script, path];
}

/** Writes `text` for the pipe's one reader, or gives up once `readerEnded` says there is none. */
export async function serve(
  path: string,
  text: string,
  readerEnded: Promise<unknown>,
): Promise<void> {
  let hasEnded = false;
  readerEnded.then(() => hasEnded = true);
  // The client makes the pipe in its first milliseconds.
  while (!await Deno.lstat(path).catch(() => undefined)) if (hasEnded) return;
  const opening = Deno.open(path, { write: true });
  const opened = await Promise.race([opening, readerEnded.then(() => undefined)]);
  if (!opened) {
    using _reader = unblock(path);
    (await opening).close();
    // A child of that reader may yet come for it, so it must not serve again.
    return remove(path);
  }
  try {
    let rest = new TextEncoder().encode(text);
    while (rest.length > 0) rest = rest.subarray(await opened.write(rest));
  } catch (error) {
    // A reader that leaves early says why in its own exit status.
    if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
  } finally {
    opened.close();
  }
}

/** Opening both ends never waits, and wakes whoever is waiting at either. */
function unblock(path: string): Disposable {
  return Deno.openSync(path, { read: true, write: true });
}

/** Gives an empty file to a client that is still waiting for a launcher which has died. */
export function releaseReader(path: string): void {
  ifExists(() => unblock(path))?.[Symbol.dispose]();
}
