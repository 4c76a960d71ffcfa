// Keeps a guest running beside a session, on the stdio of one task, and serves it the features.
// Nothing that fails here ends the session.

import { HOOK_TIMEOUT_MS } from "../agents/hooks.ts";
import type { Variables } from "../host/host.ts";
import { kill, pause } from "../host/process.ts";
import type { Terminal } from "../host/terminal.ts";
import type { Feature } from "./feature.ts";
import { Guest, type Method, type Pipes } from "./guest.ts";
import { guestCommand } from "./guest/command.ts";
import { Rate } from "./rate.ts";
import { StreamError } from "./wire/stream.mjs";

/** A guest ends when its input closes, unless the sandbox has stopped it or holds on to its output. */
const EXIT_TIMEOUT_MS = 500;
/** It includes the wait for a new sandbox's own set-up. */
const SET_UP_TIMEOUT_MS = 60_000;
/** One or two are an agent's accidents. */
const LOSSES_TO_REPORT = 5;

interface GuestProcess extends Pipes, Pick<Deno.ChildProcess, "kill"> {
  status: Promise<unknown>;
}

export interface BridgeOptions {
  session: string;
  terminal: Terminal;
  sandbox: {
    exec(
      task: { command: string[]; cwd: string; variables: Variables },
      stdio: "duplex",
    ): Promise<GuestProcess>;
  };
  /** No feature overrides these. */
  usersVariables?: Variables;
  /** A command that has ended by then never pays for a guest. Not for a feature with `setUp`. */
  delayMs: number;
}

export interface Bridge extends AsyncDisposable {
  /** The session's command needs them. */
  variables: Variables;
}

export async function openBridge(features: Feature[], options: BridgeOptions): Promise<Bridge> {
  const { session, terminal, sandbox, usersVariables = {} } = options;
  const socket = `/run/asylum/sessions/bridge-${session}`;
  const closing = new AbortController();
  const isSetUp = Promise.withResolvers<void>();
  const needsSetUp = features.some(({ setUp }) => setUp);

  // The session's command has the screen, so failures wait for its end.
  const failures = new Map<string, unknown>();
  const noting = ({ consequence }: Pick<Feature, "consequence">) => (error: unknown) => {
    if (!(error instanceof StreamError || failures.has(consequence))) {
      failures.set(consequence, error);
    }
  };
  const methods = methodsOf(features, noting);
  let losses = 0;

  async function runGuest(): Promise<void> {
    const child = await sandbox.exec(
      { command: guestCommand(socket), cwd: "/", variables: {} },
      "duplex",
    );
    const guest = new Guest(child, methods);
    const each = (step: "setUp" | "follow" | "lost") =>
      Promise.all(features.map((feature) => feature[step]?.(guest).catch(noting(feature))));
    const followed = each("setUp").then(() => (isSetUp.resolve(), each("follow")));
    await pause(Infinity, AbortSignal.any([closing.signal, guest.signal]));
    const isLost = !closing.signal.aborted;
    guest.end();
    const timer = setTimeout(() => kill(child, "SIGKILL"), EXIT_TIMEOUT_MS);
    await Promise.all([guest.ended, child.status, followed]).finally(() => clearTimeout(timer));
    if (!isLost) return;
    losses++;
    await each("lost");
  }

  async function keepGuest(): Promise<void> {
    // Agents free a port with `kill $(lsof -ti:PORT)`, which takes a guest that is connected to it.
    const restarts = new Rate(5, 10_000);
    let delay = needsSetUp ? 0 : options.delayMs;
    while (await pause(delay, closing.signal)) {
      await runGuest().catch(noting({ consequence: "The bridge to the host did not start." }));
      isSetUp.resolve();
      delay = 100 + restarts.delay();
    }
  }

  const kept = keepGuest();
  if (needsSetUp) {
    const timer = setTimeout(isSetUp.resolve, SET_UP_TIMEOUT_MS);
    await isSetUp.promise;
    clearTimeout(timer);
  }
  // Only now, since `setUp` may add to them.
  const defaults = features.flatMap(({ variables = {} }) => Object.entries(variables))
    .filter(([name]) => !Object.hasOwn(usersVariables, name));
  const own = { ASYLUM_BRIDGE: socket, ASYLUM_HOOK_TIMEOUT: `${HOOK_TIMEOUT_MS / 1000}` };
  return {
    variables: { ...Object.fromEntries(defaults), ...own },
    async [Symbol.asyncDispose]() {
      closing.abort();
      await kept;
      for (const feature of features) {
        await terminal.warnOnError(() => feature.finish?.(), feature.consequence);
      }
      for (const [consequence, error] of failures) terminal.warnOf(error, consequence);
      if (losses < LOSSES_TO_REPORT) return;
      terminal.warn(
        `The bridge to the host ended ${losses} times, so ports, links and hooks did not always work.\n` +
          "See that nothing inside kills `asylum-bridge`, and that `limits` leave room for it.",
      );
    },
  };
}

/** None of them throws: `noting` takes a feature's errors. */
function methodsOf(features: Feature[], noting: (feature: Feature) => (error: unknown) => void) {
  const methods = new Map<string, Method>(
    features.flatMap((feature) =>
      Object.entries(feature.methods ?? {})
        .map(([name, method]) => [name, (request) => method(request).catch(noting(feature))])
    ),
  );
  for (const feature of features) {
    for (const [name, observe] of Object.entries(feature.observers ?? {})) {
      const answer = methods.get(name);
      methods.set(name, async (request) => {
        Promise.try(observe, request.body).catch(noting(feature));
        return answer ? await answer(request) : null;
      });
    }
  }
  return methods;
}
