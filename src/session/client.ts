// The engine's client for one command in the sandbox. It takes 30 ms to start, and then waits for
// its env file before it does anything. So it can start while asylum is still making its checks.

import type { Engine } from "../backends/container/engine/client.ts";
import { execArgs } from "../backends/container/engine/exec.ts";
import { isNullDevice, remove } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { kill } from "../host/process.ts";
import { guestScript } from "../backends/container/guest/paths.ts";
import { engineOf, type Sandbox } from "./record.ts";
import {
  envFileText,
  releaseReader,
  serve,
  type Task,
  withPipe,
} from "../backends/container/guest/env-file.ts";
import type { Session } from "./sessions.ts";

/** A session's place in a sandbox. */
export interface Seat {
  host: Host;
  engine: Engine;
  sandbox: Sandbox;
  session: Session;
}

export function seatIn(host: Host, sandbox: Sandbox, session: Session): Seat {
  const engine = engineOf(host, sandbox);
  engine.onClient = session.track;
  return { host, engine, sandbox, session };
}

interface Wiring {
  pipe: string;
  tty: boolean;
  asRoot: boolean;
  options: Deno.CommandOptions;
}

/** With a terminal inside, stderr merges into stdout, so a redirection of either rules it out. */
export function hasTerminal({ terminal }: Host): boolean {
  return terminal.canPrompt && terminal.isTerminal("stdout");
}

export class Client {
  private isWaiting = true;

  private constructor(
    private seat: Seat,
    private wiring: Wiring,
    private process: Deno.ChildProcess,
  ) {
    process.status.then(() => this.isWaiting = false);
  }

  /** On the user's own streams. */
  static attached(seat: Seat): Client {
    const { host, session } = seat;
    const tty = hasTerminal(host);
    const options = {
      // As under cron or in CI. The engine takes 3 ms to attach a stream, even an empty one.
      stdin: !tty && isNullDevice("/dev/stdin") ? "null" : "inherit",
      stdout: "inherit",
      stderr: "inherit",
      // Without a terminal, Ctrl-C would end the client before the command could answer it.
      detached: !tty,
    } as const;
    return Client.start(seat, {
      pipe: session.path("env"),
      tty,
      asRoot: session.mode === "admin",
      options,
    });
  }

  /** With its stdout piped. */
  static aside(seat: Seat, stderr: "inherit" | "null"): Client {
    const options = { stdin: "null", stdout: "piped", stderr } as const;
    return Client.start(seat, {
      pipe: seat.session.path("aside"),
      tty: false,
      asRoot: false,
      options,
    });
  }

  private static start(seat: Seat, wiring: Wiring): Client {
    const { container, uid, gid } = seat.sandbox;
    const args = execArgs({
      container,
      command: guestScript("enter"),
      user: wiring.asRoot ? "0:0" : `${uid}:${gid}`,
      stdin: wiring.options.stdin === "inherit",
      tty: wiring.tty,
      envFile: wiring.pipe,
    });
    return new Client(
      seat,
      wiring,
      seat.engine.spawn(args, wiring.options, withPipe(wiring.pipe)),
    );
  }

  isWaitingFor({ container }: Sandbox): boolean {
    return this.isWaiting && this.seat.sandbox.container === container;
  }

  /** Returns once the client has the task. */
  async run(task: Task): Promise<Deno.ChildProcess> {
    this.isWaiting = false;
    const size = this.wiring.tty ? Deno.consoleSize() : undefined;
    const text = envFileText(this.seat.session.id, task, size);
    await serve(this.wiring.pipe, text, this.process.status);
    return this.process;
  }

  /** Ends a client that was given no task. */
  async dismiss(): Promise<void> {
    if (!this.isWaiting) return;
    this.isWaiting = false;
    kill(this.process, "SIGKILL");
    await this.process.status;
    // The real client may be a child of the one that was killed.
    releaseReader(this.wiring.pipe);
    remove(this.wiring.pipe);
  }
}
