// Runs a session's command in the sandbox, and passes signals on to it.

import type { Engine } from "../backends/container/engine/client.ts";
import { execute } from "../backends/container/engine/exec.ts";
import { guestScript } from "../backends/container/guest/paths.ts";
import type { Sandbox } from "./record.ts";
import { Client, type Seat } from "./client.ts";
import type { Task } from "../backends/container/guest/env-file.ts";

const ENDING_SIGNALS = ["SIGHUP", "SIGTERM"] as const;
const PASSED_SIGNALS = ["SIGINT", "SIGQUIT"] as const;

/** What guest/signal.sh exits with for a command that has not started. */
const NOT_STARTED = 3;

/** Returns the command's exit status. */
export async function attach(seat: Seat, client: Client, task: Task): Promise<number> {
  const { engine, sandbox, session } = seat;
  let isOver = false;
  const sent: Promise<unknown>[] = [];
  async function send(signal: Deno.Signal, end: boolean): Promise<void> {
    const status = await signalSession(engine, sandbox, session.id, signal, end);
    if (status === NOT_STARTED && !isOver) await send(signal, end);
  }
  using listeners = new DisposableStack();
  for (const signal of [...ENDING_SIGNALS, ...PASSED_SIGNALS]) {
    const listener = () => sent.push(send(signal, ENDING_SIGNALS.some((one) => one === signal)));
    Deno.addSignalListener(signal, listener);
    listeners.defer(() => Deno.removeSignalListener(signal, listener));
  }

  const { code, signal } = await (await client.run(task)).status;
  isOver = true;
  // The command outlives a client that was killed, as by a closed terminal or a closed pipe.
  await Promise.all([...sent, signal && send("SIGHUP", true)]);
  return code;
}

/** Runs a command of asylum's own. Its output goes to stderr unless it is `quiet`. */
export async function runAside(seat: Seat, task: Task, quiet = false) {
  const command = quiet ? task.command : ["sh", "-c", 'exec "$@" >&2', "sh", ...task.command];
  const client = Client.aside(seat, quiet ? "null" : "inherit");
  const { code, stdout } = await (await client.run({ ...task, command })).output();
  return { code, stdout: new TextDecoder().decode(stdout) };
}

export async function signalSession(
  engine: Engine,
  { container }: Sandbox,
  id: string,
  signal: Deno.Signal,
  end: boolean,
): Promise<number> {
  const args = [id, signal.slice("SIG".length), ...end ? ["end"] : []];
  return (await execute(engine, container, [...guestScript("signal"), ...args])).code;
}
