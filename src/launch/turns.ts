// Takes the checkpoints that an agent's hooks ask for, over the bridge.

import * as v from "valibot";
import { HOOK_TIMEOUT_MS, hookOutput } from "../agents/hooks.ts";
import type { Sandbox } from "../backends/backend.ts";
import { guestCommand, type Method, serve } from "../bridge/bridge.ts";
import type { TurnEvent } from "../checkpoints/attribution.ts";
import { wordNotices } from "../checkpoints/notices.ts";
import { compactStore, recordTurnEvent } from "../checkpoints/turns.ts";
import type { Variables } from "../host/host.ts";
import { kill } from "../host/process.ts";
import { firstWords } from "../host/text.ts";
import { isHidden } from "../project/hidden.ts";
import { giveBackFiles } from "../session/ownership.ts";
import type { PlannedLaunch } from "./context.ts";

const MOST_PROMPT_CHARACTERS = 60;
/** It ends when its input closes, unless the sandbox has stopped it or holds on to its output. */
const BRIDGE_EXIT_TIMEOUT_MS = 500;

const TurnRequest = v.object({
  step: v.picklist(["ready", "begin", "end"]),
  event: v.nullish(v.pipe(v.string(), v.regex(/^\w{1,40}$/))),
  prompt: v.optional(v.string(), ""),
});

/** Until disposed. The agent needs `variables`. Nothing that fails here ends it. */
export async function followTurns(
  launch: PlannedLaunch & { sandbox: Sandbox; session: string },
): Promise<AsyncDisposable & { variables: Variables }> {
  const { project, sandbox, session } = launch;
  // The agent has the screen.
  const host = { ...launch.host, terminal: launch.host.terminal.muted() };
  let failure: unknown;
  const noted = (error: unknown) => void (failure ??= error);
  const record = (event: TurnEvent, deadline = Infinity) =>
    recordTurnEvent(host, project, { session, event, deadline }).catch(noted);

  let [beganAt, compacted] = [Date.now(), Promise.resolve()];
  const turn: Method = async (request, readAt) => {
    if (!v.is(TurnRequest, request)) return null;
    const { step, event, prompt = "" } = request;
    const words = firstWords(prompt, MOST_PROMPT_CHARACTERS) || undefined;
    // What root made in the turn may be closed to the checkpoint.
    if (step === "end") await giveBackFiles({ ...launch, host }, { since: beganAt });
    else beganAt = readAt;
    const undos = await record({ step, prompt: words }, readAt + HOOK_TIMEOUT_MS);
    const notice = wordNotices(undos ?? [], (path) => isHidden(launch.config.hide, path));
    // Not awaited, so that it happens while the user reads the answer.
    if (step === "end") compacted = compactStore(host, project).catch(noted);
    return notice ? hookOutput(event ?? undefined, notice) : null;
  };

  const socket = `/run/asylum/sessions/bridge-${session}`;
  const child = await sandbox.exec(
    { command: guestCommand(socket), cwd: "/", variables: {} },
    "duplex",
  );
  const ended = new AbortController();
  const served = serve(child.stdout, child.stdin, new Map([["turn", turn]]), ended.signal)
    .catch(noted).then(() => ended.signal.aborted ? undefined : record({ step: "lost" }));
  return {
    variables: { ASYLUM_BRIDGE: socket, ASYLUM_HOOK_TIMEOUT: `${HOOK_TIMEOUT_MS / 1000}` },
    async [Symbol.asyncDispose]() {
      ended.abort();
      const timer = setTimeout(() => kill(child, "SIGKILL"), BRIDGE_EXIT_TIMEOUT_MS);
      await Promise.all([served, child.status]);
      clearTimeout(timer);
      await compacted;
      if (failure) launch.host.terminal.warnOf(failure, "Not every turn got its checkpoint.");
    },
  };
}
