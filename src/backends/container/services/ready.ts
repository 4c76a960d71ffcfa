// Waits until a service can be used.

import { EngineError } from "../../../host/errors.ts";
import { type Outcome, sleep } from "../../../host/process.ts";
import { formatDuration, lastLines } from "../../../host/text.ts";
import type { Engine } from "../engine/client.ts";
import { containerLog, execute, isRunning } from "../engine/containers.ts";
import { type Behaviour, withoutSecrets } from "./behaviour.ts";

const READY_TIMEOUT_MS = 120_000;
/** An image may expose a port that its command never opens, so that guess gets less time. */
const PORT_TIMEOUT_MS = 30_000;
/** How long a service with no check and no port must stay up, to count as started. */
const MIN_UPTIME_MS = 1000;
const QUIET_WAIT_MS = 3000;
const LOG_LINES = 15;
const CANNOT_RUN = [126, 127];
/** A check cannot run in a container that is ending either, before the engine knows of the end. */
const TRIES_TO_RUN = 3;

export interface Starting extends Behaviour {
  name: string;
  container: string;
  /** Whether a volume of its own is new. */
  isFirstStart: boolean;
  /** A running container on the same network, to try the ports from. */
  client(): Promise<string>;
}

/** What one look at a running service has shown. */
export interface Signs {
  /** Each is undefined if there is nothing of the kind to try. */
  passesCheck?: boolean;
  listens?: boolean;
  waited: number;
}

export function verdict({ passesCheck, listens, waited }: Signs) {
  if (passesCheck === false) return waited < READY_TIMEOUT_MS ? "wait" : "failed";
  if (listens === false && waited < PORT_TIMEOUT_MS) return "wait";
  if (passesCheck || listens) return "ready";
  if (listens === false) return "silent";
  return waited < MIN_UPTIME_MS ? "wait" : "ready";
}

/** Gives up without a word once `signal` aborts. */
export async function awaitReady(engine: Engine, service: Starting, signal: AbortSignal) {
  const { name, container, check, ports, isFirstStart } = service;
  const { terminal } = engine.host;
  const began = Date.now();
  using _notice = terminal.noteIfSlow(`Waiting for the service ${name}.`, QUIET_WAIT_MS);
  // A database fills a new volume with a temporary server, which passes checks but opens no port.
  const triesPorts = ports.length > 0 && (!check || isFirstStart);

  let notRun = 0;
  while (!signal.aborted) {
    const checked = check && await execute(engine, container, check.command, check.input);
    const listens = triesPorts && checked?.ok !== false
      ? await isListening(engine, service)
      : undefined;
    const waited = Date.now() - began;
    if (!await isRunning(engine, container)) {
      throw await notStarted(engine, service, "stopped as it was starting");
    }
    if (checked && CANNOT_RUN.includes(checked.code) && ++notRun === TRIES_TO_RUN) {
      throw uncheckable(service, checked);
    }
    switch (verdict({ passesCheck: checked?.ok, listens, waited })) {
      case "ready":
        return;
      case "silent":
        return terminal.warn(
          `The service ${name} listens on none of its ports (${ports.join(", ")}).\n` +
            "Give it a `ready` command, so that launches do not wait for them.",
        );
      case "failed": {
        const what = `was not ready after ${formatDuration(READY_TIMEOUT_MS)}`;
        throw await notStarted(engine, service, what, checked);
      }
      case "wait":
        await sleep(Math.min(1000, 50 + waited / 20));
    }
  }
}

async function isListening(engine: Engine, { name, ports, client }: Starting): Promise<boolean> {
  const tries = ports.map((port) => `socat -u /dev/null "TCP:$0:${port},connect-timeout=1"`);
  return (await execute(engine, await client(), ["sh", "-c", tries.join(" || "), name])).ok;
}

export async function notStarted(
  engine: Engine,
  { name, container, secrets }: Pick<Starting, "name" | "container" | "secrets">,
  what: string,
  last?: Outcome,
): Promise<EngineError> {
  const log = await containerLog(engine, container, LOG_LINES);
  const said = last && saidBy(last);
  const details = [
    log ? `Its last lines:\n${log.replace(/^/gm, "| ")}` : "It printed nothing.",
    ...said ? [`The last try said: ${said}`] : [],
  ];
  return new EngineError(
    `The service ${name} ${what}. ${withoutSecrets(details.join("\n"), secrets)}`,
    `Correct \`services.${name}\` in the config, then try again.`,
  );
}

function uncheckable({ name, secrets }: Starting, checked: Outcome): EngineError {
  return new EngineError(
    `The service ${name} cannot run its check: ${withoutSecrets(saidBy(checked), secrets)}`,
    `Set \`services.${name}.ready\` to a program that its image has, like [pg_isready].`,
  );
}

function saidBy({ stdout, stderr }: Outcome): string {
  return lastLines(stdout + stderr, 3);
}
