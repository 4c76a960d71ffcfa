// How an agent reports its turns. System-level hooks need no approval, and all three agents give
// them one shape.

import script from "./hook.sh" with { type: "text" };

/** How long a hook holds the agent up for a checkpoint. */
export const HOOK_TIMEOUT_MS = 10_000;

/** Under /etc. */
export const HOOK_FILES = { "asylum/hook.sh": script };

/** An agent's names for its events. `ready` is when it has started and waits for a prompt. */
export type HookEvents = Record<string, "ready" | "begin" | "end">;

export function hookCommand(step: string): string {
  return `sh /etc/asylum/hook.sh ${step}`;
}

export function hookSettings(events: HookEvents) {
  return Object.fromEntries(
    Object.entries(events).map((
      [event, step],
    ) => [event, [{ hooks: [{ type: "command", command: hookCommand(step) }] }]]),
  );
}

/** What a hook prints to add `text` to the prompt that `event` announced. */
export function hookOutput(event: string | undefined, text: string) {
  return { hookSpecificOutput: { hookEventName: event, additionalContext: text } };
}
