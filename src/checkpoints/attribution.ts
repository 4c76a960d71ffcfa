// Whose the changes between two checkpoints are. Pure.

import type { Actor, Author } from "./activity.ts";
import type { Log, Span } from "./log.ts";

/** The agents that were at work. With no agent in the sandbox, one command answers for them all. */
export function authorsAmong(actors: Actor[]): Actor[] {
  const agents = actors.filter(({ isAgent }) => isAgent);
  if (agents.length > 0) return agents.filter(({ state }) => state !== "idle");
  // One that has ended may have done so before the changes were made.
  const open = actors.filter(({ hasEnded }) => !hasEnded);
  const candidates = open.length > 0 ? open : actors;
  const first = candidates.find(({ since }) => since !== undefined) ?? candidates[0];
  return first ? [first] : [];
}

/** A span for each author of the changes that were made after checkpoint `from`. */
export function spansAfter(from: number, actors: Actor[], isIncidental: boolean): Span[] {
  const authors = authorsAmong(actors);
  const namesOf = (others: Actor[]) => [...new Set(others.map(({ name }) => name))];
  return authors.map((actor) => {
    const { hasEnded, ...author } = actor;
    return {
      ...author,
      state: hasEnded && author.state === "working" ? "unsure" : author.state,
      from,
      to: from + 1,
      otherAgents: namesOf(authors.filter((other) => other !== actor)),
      commands: namesOf(actors.filter((other) => other !== actor && !other.isAgent)),
      ...isIncidental && { isIncidental },
    };
  });
}

/**
 * Adds spans, and decides which session `undo` now means: the last to change something or, having
 * done so, to end. A command replaces an agent only if it began after that agent's work and has
 * ended. Otherwise it is likely a server, and what changes beside it the user's own work.
 */
export function withSpans(log: Log, added: Span[], actors: Actor[]): Log {
  const spans = [...log.spans, ...added];
  const workOf = (list: Span[], session?: string) =>
    list.findLast((span) => span.session === session && !span.isIncidental);
  let { latest } = log;
  for (const actor of actors.toSorted((a, b) => Number(a.hasEnded) - Number(b.hasEnded))) {
    if (!workOf(actor.hasEnded ? spans : added, actor.session)) continue;
    const current = workOf(spans, latest);
    const isAfter = actor.hasEnded && (actor.since ?? 0) >= (current?.to ?? 0);
    if (actor.isAgent || !current?.isAgent || isAfter) latest = actor.session;
  }
  return { ...log, spans, latest };
}

/** `lost`: no more hooks will come, although the agent may go on. */
export type TurnEvent =
  | { step: "ready" | "end" | "lost" }
  | { step: "begin"; prompt?: string };

/** What an event says of the time since the newest checkpoint, and of the time that follows. */
export function aroundEvent(author: Author, event: TurnEvent): { before: Author; after: Author } {
  const as = (state: Author["state"]): Author => ({ ...author, state });
  const { state, turn } = author;
  const isWaiting = state === "idle" || state === "untracked";
  switch (event.step) {
    case "ready":
      // It also comes in the middle of a turn, when the agent compacts its conversation.
      return isWaiting
        ? { before: as("idle"), after: as("idle") }
        : { before: author, after: author };
    case "begin":
      // An interrupted turn reports no end, and the user may have worked since.
      return {
        before: as(isWaiting ? "idle" : "unsure"),
        after: { ...as("working"), turn: turn + 1, prompt: event.prompt },
      };
    case "end":
      // An agent can take up its turn again with no prompt, as when a background task finishes.
      return { before: state === "idle" ? as("unsure") : author, after: as("idle") };
    case "lost":
      return { before: author, after: as(state === "untracked" ? state : "unsure") };
  }
}
