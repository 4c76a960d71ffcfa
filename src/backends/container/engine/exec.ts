import type { Outcome } from "../../../host/process.ts";
import type { Engine } from "./client.ts";

export interface ExecSpec {
  container: string;
  command: string[];
  /** `uid:gid`; by default the container's own user. */
  user?: string;
  stdin?: boolean;
  tty?: boolean;
  /** Lines of NAME=value. Unlike a flag, a file keeps them out of the process list. */
  envFile?: string;
}

// The default, Ctrl-P Ctrl-Q, holds back every Ctrl-P. Docker has no way to say "none".
const DETACH_KEYS = "ctrl-^,ctrl-],ctrl-^,ctrl-]";

export function execArgs({ container, command, user, stdin, tty, envFile }: ExecSpec): string[] {
  return [
    "exec",
    ...stdin ? ["--interactive"] : [],
    ...tty ? ["--tty", `--detach-keys=${DETACH_KEYS}`] : [],
    ...user ? [`--user=${user}`] : [],
    ...envFile ? [`--env-file=${envFile}`] : [],
    container,
    ...command,
  ];
}

/** Runs a short command of asylum's own in a container. */
export function execute(
  engine: Engine,
  container: string,
  command: string[],
  { input, timeout = 30_000 }: { input?: string; timeout?: number } = {},
): Promise<Outcome> {
  const args = execArgs({ container, command, stdin: input !== undefined });
  return engine.attempt(args, { input, signal: AbortSignal.timeout(timeout), detached: true });
}
