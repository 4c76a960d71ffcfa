// Tells a command's own failure from the sandbox's.

import { EngineError, expecting } from "../../host/errors.ts";
import { formatBytes, lastLines } from "../../host/text.ts";
import type { Plan } from "../../plan/plan.ts";
import { EngineUnreachable } from "../backend.ts";
import type { Engine } from "./engine/client.ts";
import { execute, isRunning } from "./engine/containers.ts";
import { invisibleFolder } from "./engine/failures.ts";
import { guestScript } from "./names.ts";

const KILLED = 137;

/** What a client exits with when the engine or the container goes, and a command may too. */
const SUSPECT = [1, 125, 126, KILLED, 143, 255];

/** Throws if the sandbox is why a session ended with `code`. */
export async function diagnose(engine: Engine, container: string, plan: Plan, code: number) {
  if (!SUSPECT.includes(code)) return;
  const { ok, stdout } = await execute(engine, container, guestScript("diagnose"));
  // A sandbox at its limit of processes cannot answer either, so ask the engine too.
  if (!ok && !await isRunning(engine, container).catch(expecting(EngineUnreachable))) {
    throw new EngineError(
      "The sandbox ended during the session: it was stopped or removed, or the engine went down.",
      "Your files and conversation are kept. Run asylum again to go on.",
    );
  }
  if (/^asylum-unseen$/m.test(stdout)) throw invisibleFolder(plan.root);
  if (stdout.startsWith("asylum-setup-failed")) {
    throw new EngineError(
      `The sandbox could not be set up:\n${lastLines(stdout.replace(/.*\n/, ""), 10)}`,
      "Check `image` and `volumes` in your config, or try `asylum --rebuild`.",
    );
  }
  if (/^oom_kill [1-9]/m.test(stdout) && code === KILLED) {
    const limit = plan.limits.memory && formatBytes(plan.limits.memory);
    engine.host.terminal.warn(
      limit
        ? `The sandbox ran out of memory, at its limit of ${limit}. Raise \`limits.memory\`.`
        : "The sandbox ran out of memory. Close other programs, or give the engine's VM more.",
    );
  }
}
