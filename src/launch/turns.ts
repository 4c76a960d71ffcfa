// Takes the checkpoints that an agent's hooks ask for, over the bridge.

import * as v from "valibot";
import { HOOK_TIMEOUT_MS, hookOutput } from "../agents/hooks.ts";
import type { Feature } from "../bridge/feature.ts";
import { Rate } from "../bridge/rate.ts";
import type { TurnEvent } from "../checkpoints/attribution.ts";
import { wordNotices } from "../checkpoints/notices.ts";
import { compactStore, recordTurnEvent } from "../checkpoints/turns.ts";
import { pause } from "../host/process.ts";
import { firstWords } from "../host/text.ts";
import { isHidden } from "../project/hidden.ts";
import { giveBackFiles } from "../session/ownership.ts";
import type { SandboxHandle } from "./run.ts";

const MOST_PROMPT_CHARACTERS = 60;

const TurnRequest = v.object({
  step: v.picklist(["ready", "begin", "end"]),
  event: v.nullish(v.pipe(v.string(), v.regex(/^\w{1,40}$/))),
  prompt: v.optional(v.string(), ""),
});

export function checkpointTurns(launch: SandboxHandle): Feature {
  const { project, session } = launch;
  // The agent has the screen.
  const host = { ...launch.host, terminal: launch.host.terminal.muted() };
  const record = (event: TurnEvent, deadline = Infinity) =>
    recordTurnEvent(host, project, { session, event, deadline });

  let [beganAt, compacted] = [Date.now(), Promise.resolve()];
  async function take(request: v.InferInput<typeof TurnRequest>, readAt: number) {
    const { step, event, prompt = "" } = request;
    const words = firstWords(prompt, MOST_PROMPT_CHARACTERS) || undefined;
    // What root made in the turn may be closed to the checkpoint.
    if (step === "end") await giveBackFiles({ ...launch, host }, { since: beganAt });
    else beganAt = readAt;
    const undos = await record({ step, prompt: words }, readAt + HOOK_TIMEOUT_MS);
    const notice = wordNotices(undos, (path) => isHidden(launch.config.hide, path));
    // Not awaited, so that it happens while the user reads the answer. `finish` reports a failure.
    if (step === "end") (compacted = compactStore(host, project)).catch(() => {});
    return notice ? hookOutput(event ?? undefined, notice) : null;
  }

  const rate = new Rate(60, 500);
  let queue: Promise<unknown> = Promise.resolve();
  /** One at a time, in the order of their arrival. */
  function inTurn<T>(action: () => Promise<T>): Promise<T> {
    const result = queue.then(action);
    queue = result.catch(() => {});
    return result;
  }

  return {
    consequence: "Not every turn got its checkpoint.",
    methods: {
      turn({ body, guest }) {
        const readAt = Date.now();
        return inTurn(async () => {
          const isValid = v.is(TurnRequest, body);
          return isValid && await pause(rate.delay(), guest.signal) ? take(body, readAt) : null;
        });
      },
    },
    // Hooks may go unheard until the next guest has started.
    lost: () => inTurn(async () => void await record({ step: "lost" })),
    finish: () => compacted,
  };
}
