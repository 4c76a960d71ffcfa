// The installed file is touched by one rename, last of all. Until then any failure leaves it whole.

import { Failure, messageOf } from "../host/errors.ts";
import { remove } from "../host/files.ts";
import { type Lock, tryLock } from "../host/locks.ts";
import { basename, dirname, join } from "../host/paths.ts";
import { captured, collect, kill, spawn } from "../host/process.ts";
import { lastLines } from "../host/text.ts";

/** In the same folder, because a rename cannot cross file systems. */
function hiddenSibling(path: string, suffix: string): string {
  return join(dirname(path), `.${basename(path)}.${suffix}`);
}

/** Locks `path` for an update, and checks before any download that its folder is writable. */
export function claim(path: string): Lock {
  let lock: Lock | undefined;
  try {
    lock = tryLock(hiddenSibling(path, "lock"));
    if (lock) {
      // This also clears away what a killed update left.
      remove(hiddenSibling(path, "new"));
      Deno.openSync(hiddenSibling(path, "new"), { write: true, createNew: true }).close();
      remove(hiddenSibling(path, "new"));
      return lock;
    }
  } catch (error) {
    lock?.[Symbol.dispose]();
    if (!/permission denied|not permitted|read-only/i.test(messageOf(error))) throw error;
    throw new Failure(
      `${dirname(path)} is not writable, so ${basename(path)} cannot be replaced.`,
      "Update as that folder's owner, or install a copy of your own with install.sh.",
    );
  }
  throw new Failure(`Another update of ${path} is running.`, "Wait for it to finish.");
}

/** Puts `bytes` in the place of a claimed `path`, if they run as asylum `version`. */
export async function swap(path: string, bytes: Uint8Array, version: string, signal: AbortSignal) {
  const candidate = hiddenSibling(path, "new");
  try {
    writeDurably(candidate, bytes, (Deno.statSync(path).mode ?? 0o755) & 0o777 | 0o100);
    const problem = await trialRun(candidate, version, signal);
    signal.throwIfAborted();
    if (problem) {
      throw new Failure(
        `The download does not start as asylum ${version}: ${problem}`,
        "Run that release's install.sh, which checks what this machine needs, or name another version.",
      );
    }
    Deno.renameSync(candidate, path);
  } finally {
    remove(candidate);
  }
}

/** Synced, or a power cut could keep the rename and lose the content. */
function writeDurably(path: string, bytes: Uint8Array, mode: number): void {
  Deno.writeFileSync(path, bytes, { createNew: true, mode: 0o700 });
  using file = Deno.openSync(path);
  Deno.chmodSync(path, mode);
  file.syncSync();
}

const TIME_LIMIT_SECONDS = 30;

/** Starts the file at `path` as a user would. Says what is wrong if it is not asylum `version`. */
export async function trialRun(
  path: string,
  version: string,
  signal?: AbortSignal,
): Promise<string | undefined> {
  const stop = AbortSignal.any([
    AbortSignal.timeout(TIME_LIMIT_SECONDS * 1000),
    ...signal ? [signal] : [],
  ]);
  let child: Deno.ChildProcess;
  try {
    child = spawn(path, ["--version"], { cwd: "/", ...captured(undefined) });
  } catch (error) {
    return messageOf(error);
  }
  // Not `run` with a signal: that waits on for a program that ignores SIGTERM.
  const stopped = new Promise<void>((resolve) => stop.addEventListener("abort", () => resolve()));
  const output = await Promise.race([collect(child), stopped]);
  if (!output) {
    kill(child, "SIGKILL");
    return `it gave no answer in ${TIME_LIMIT_SECONDS} s`;
  }
  const said = (text: string) => lastLines(text, 3).slice(0, 500);
  if (!output.ok) return `exit status ${output.code}\n${said(output.stderr)}`.trim();
  const [name, reported] = said(output.stdout).split(" ");
  if (name === "asylum" && reported === version) return undefined;
  return `it calls itself "${said(output.stdout)}"`;
}
