// Every program that asylum starts goes through `spawn`, and no shell ever parses an argument.

import { attempt, expecting, Failure } from "./errors.ts";
import { ignoresHangUp } from "./signals.ts";
import { bytesOf } from "./text.ts";

export class MissingProgram extends Failure {
  constructor(readonly program: string) {
    super(`${program} is not installed, or not on PATH.`, `Install ${program}, then try again.`);
  }
}

export const SHELL = "/bin/sh";

export function spawn(
  program: string,
  args: string[],
  options: Deno.CommandOptions = {},
): Deno.ChildProcess {
  try {
    // Children no longer inherit `nohup` once a signal has a listener, so they leave the terminal.
    const detached = options.detached || ignoresHangUp;
    return new Deno.Command(program, { ...options, args, detached }).spawn();
  } catch (error) {
    const missing = error instanceof Deno.errors.NotFound && !/no such cwd/i.test(error.message);
    throw missing ? new MissingProgram(program) : error;
  }
}

export interface RunOptions
  extends Pick<Deno.CommandOptions, "cwd" | "env" | "clearEnv" | "signal" | "detached"> {
  input?: string | Uint8Array;
}

export interface Outcome {
  ok: boolean;
  code: number;
  /** Stdout undecoded, for output that need not be UTF-8. */
  bytes: Uint8Array<ArrayBuffer>;
  stdout: string;
  stderr: string;
}

/** Runs a program to its end. A failed program is an outcome; a missing one is an error. */
export async function run(
  program: string,
  args: string[],
  { input, ...options }: RunOptions = {},
): Promise<Outcome> {
  return await collect(spawn(program, args, { ...options, ...captured(input) }), input);
}

/** The streams that `collect` expects. */
export function captured(input: RunOptions["input"]): Deno.CommandOptions {
  return { stdin: input === undefined ? "null" : "piped", stdout: "piped", stderr: "piped" };
}

export async function collect(
  child: Deno.ChildProcess,
  input?: RunOptions["input"],
): Promise<Outcome> {
  const [output] = await Promise.all([child.output(), input !== undefined && feed(child, input)]);
  const decoder = new TextDecoder();
  return {
    ok: output.success,
    code: output.code,
    bytes: output.stdout,
    get stdout() {
      return decoder.decode(output.stdout);
    },
    stderr: decoder.decode(output.stderr),
  };
}

/** Writes `input` to a child and closes its stdin. */
export async function feed(child: Deno.ChildProcess, input: string | Uint8Array): Promise<void> {
  const writer = child.stdin.getWriter();
  // A child that stops reading says why in its exit status.
  await writer.write(bytesOf(input)).then(() => writer.close())
    .catch(expecting(Deno.errors.BrokenPipe));
}

/** The command line that starts this same asylum again. */
export function selfCommand(): string[] {
  // That is how Linux names a running file which an update has replaced.
  const program = Deno.execPath().replace(/ \(deleted\)$/, "");
  if (Deno.build.standalone) return [program];
  const script = decodeURIComponent(new URL(Deno.mainModule).pathname);
  // The source needs its deno.json; the bundle must not pick up somebody else's.
  const flags = script.endsWith(".ts") ? [] : ["--no-config", "--ext=js"];
  return [program, "run", "-A", ...flags, script];
}

/** Signals a child, which may have ended without its status having arrived yet. */
export function kill(child: Pick<Deno.ChildProcess, "kill">, signal: Deno.Signal): void {
  attempt(() => child.kill(signal), TypeError);
}

export function isAlive(pid: number): boolean {
  // A zombie takes signals too, and stays for good where nothing reaps orphans.
  const stat = attempt(() => Deno.readTextFileSync(`/proc/${pid}/stat`)) ?? "";
  return !/\) Z [^)]*$/.test(stat) && (attempt(() => (Deno.kill(pid, 0), true)) ?? false);
}

/** Rejects as soon as `signal` aborts. The work itself goes on. */
export function abortable<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    signal?.throwIfAborted();
    signal?.addEventListener("abort", () => reject(signal.reason));
  });
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((wake) => setTimeout(wake, milliseconds));
}

/** A sleep that ends early, with false, when `signal` aborts. With `Infinity` it waits for that. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<boolean> {
  if (signal.aborted || milliseconds <= 0) return Promise.resolve(!signal.aborted);
  return new Promise((resolve) => {
    const timer = milliseconds < Infinity ? setTimeout(wake, milliseconds) : undefined;
    signal.addEventListener("abort", wake);
    function wake(): void {
      clearTimeout(timer);
      signal.removeEventListener("abort", wake);
      resolve(!signal.aborted);
    }
  });
}

/** Returns a function that runs each action it is given once those before it have ended. */
export function oneAtATime(): <T>(action: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (action) => {
    const result = last.then(action);
    last = result.catch(() => {});
    return result;
  };
}

/** Like `Promise.all`, but leaves nothing under way that the clean-up after a failure could miss. */
export async function allFinished<T extends unknown[]>(...work: T) {
  await Promise.allSettled(work);
  return await Promise.all(work);
}
