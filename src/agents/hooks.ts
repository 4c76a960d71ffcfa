// How an agent reports its turns. System-level hooks need no approval, and all three agents give
// them one shape.

import * as v from "valibot";
import script from "./hook.sh" with { type: "text" };

/** How long a hook holds the agent up for a checkpoint. */
export const HOOK_TIMEOUT_MS = 10_000;

/** Under /etc. */
export const HOOK_FILES = { "asylum/hook.sh": script };

/** What hook.sh sends. That of an earlier release has only `step`, `event` and `prompt`. */
export const TurnReport = v.object({
  /**
   * `ready`: it has started, and waits for a prompt. `ask`: it needs the user in mid-turn. No
   * `answer` follows a dismissed question or a tool's permission, and no `end` an interruption.
   */
  step: v.picklist(["ready", "begin", "ask", "answer", "end"]),
  event: v.nullish(v.pipe(v.string(), v.regex(/^\w{1,40}$/))),
  prompt: v.optional(v.string()),
  question: v.optional(v.string()),
  agent: v.optional(v.string()),
  conversation: v.optional(v.string()),
});
export type TurnReport = v.InferOutput<typeof TurnReport>;
type Step = TurnReport["step"];

/** By an agent's names for its events. `tools` is a pattern for the tools whose events count. */
export type HookEvents = Record<string, Step | { step: Step; tools: string }>;

export function hookCommand(step: string, agent?: string): string {
  return `sh /etc/asylum/hook.sh ${step}${agent ? ` ${agent}` : ""}`;
}

export function hooksOf(agent: string, events: HookEvents) {
  return Object.entries(events).map(([event, when]) => {
    const { step, tools } = typeof when === "string" ? { step: when, tools: undefined } : when;
    return { event, matcher: tools, command: hookCommand(step, agent) };
  });
}

export function hookSettings(agent: string, events: HookEvents) {
  return Object.fromEntries(
    hooksOf(agent, events).map((
      { event, matcher, command },
    ) => [event, [{ matcher, hooks: [{ type: "command", command }] }]]),
  );
}

/** What a hook prints to add `text` to the prompt that `event` announced. */
export function hookOutput(event: string | undefined, text: string) {
  return { hookSpecificOutput: { hookEventName: event, additionalContext: text } };
}
