// A named pipe hands a child what must reach no argument list, disk or environment.

import { ifExists, remove } from "./files.ts";
import { SHELL } from "./process.ts";

/** The words to put before a command, so that it starts with a new pipe at `path`. */
export function withFifo(path: string): string[] {
  const script = 'command -v "$1" >/dev/null && mkfifo -m 600 "$0" && exec "$@"; exit 125';
  return [SHELL, "-c", script, path];
}

/** Writes `text` for the pipe's one reader, unless that ends first. Then removes the pipe. */
export async function writeFifo(path: string, text: string, readerEnded: Promise<unknown>) {
  let hasEnded = false;
  const ended = readerEnded.then(() => void (hasEnded = true));
  // The reader makes the pipe in its first milliseconds.
  while (!await Deno.lstat(path).catch(() => undefined)) if (hasEnded) return;
  const opening = Deno.open(path, { write: true });
  await Promise.race([opening, ended]);
  using _standIn = hasEnded ? openBothEnds(path) : undefined;
  using file = await opening;
  remove(path);
  try {
    let rest = new TextEncoder().encode(hasEnded ? "" : text);
    while (rest.length > 0) rest = rest.subarray(await file.write(rest));
  } catch (error) {
    // A reader that leaves early says why in its own exit status.
    if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
  }
}

/** Gives an empty file to a reader whose writer has died. */
export function releaseReader(path: string): void {
  openBothEnds(path)?.[Symbol.dispose]();
}

/** This never waits, and wakes whoever is waiting at either end. */
function openBothEnds(path: string): Disposable | undefined {
  return ifExists(() => Deno.openSync(path, { read: true, write: true }));
}
