// Takes the checkpoints that an agent's hooks ask for, over the bridge.

import * as v from "valibot";
import { HOOK_TIMEOUT_MS, hookOutput, TurnReport } from "../agents/hooks.ts";
import type { Feature } from "../bridge/feature.ts";
import { Rate } from "../bridge/rate.ts";
import type { TurnEvent } from "../checkpoints/attribution.ts";
import { wordNotices } from "../checkpoints/notices.ts";
import { compactStore, recordTurnEvent } from "../checkpoints/turns.ts";
import { oneAtATime, pause } from "../host/process.ts";
import { firstWords } from "../host/text.ts";
import { isHidden } from "../project/hidden.ts";
import { giveBackFiles } from "../session/ownership.ts";
import type { SandboxHandle } from "./run.ts";

const MOST_PROMPT_CHARACTERS = 60;

/** A question and its answer are part of one turn. */
const TurnRequest = v.object({
  ...TurnReport.entries,
  step: v.picklist(["ready", "begin", "end"]),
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
  const inOrder = oneAtATime();

  return {
    consequence: "Not every turn got its checkpoint.",
    methods: {
      async turn({ body, guest }) {
        if (!v.is(TurnRequest, body)) return null;
        const readAt = Date.now();
        return await inOrder(async () =>
          await pause(rate.delay(), guest.signal) ? take(body, readAt) : null
        );
      },
    },
    // Hooks may go unheard until the next guest has started.
    lost: () => inOrder(async () => void await record({ step: "lost" })),
    finish: () => compacted,
  };
}
