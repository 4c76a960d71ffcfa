// Which changes a `diff` or an `undo` is about. Pure.

import { UsageError } from "../host/errors.ts";
import { plural } from "../host/text.ts";
import { type Checkpoint, findCheckpoint, isUndone, type Log, type Span } from "./log.ts";

export interface ScopeRequest {
  id?: string;
  /** How many prompts to go back. */
  prompts?: number;
  /** Only this agent's work, if it has done any. */
  agent?: string;
}

export interface Scope {
  /** The checkpoint from before the first of the changes. */
  base: Checkpoint;
  /** Oldest first, and none that is undone already. */
  spans: Span[];
  /** Everything since `base` is meant, the user's changes too. */
  isWhole: boolean;
}

export function chooseScope(log: Log, { id, prompts, agent }: ScopeRequest): Scope {
  const whole = (base: Checkpoint) => {
    return { base, spans: log.spans.filter(({ from }) => from >= base.id), isWhole: true };
  };
  if (id !== undefined) return whole(findCheckpoint(log, id));

  const named = log.spans.filter(({ name }) => name === agent);
  const candidates = named.length > 0 ? named : log.spans;
  const chosen = prompts ? lastPrompts(candidates, prompts) : lastSession(candidates, log.latest);
  const spans = chosen.filter((span) => !isUndone(span));
  const first = spans[0] ?? chosen[0];
  if (first) return { base: findCheckpoint(log, first.from), spans, isWhole: false };
  // With no sandbox's work to take back, only a checkpoint taken by hand says what is meant.
  const base = log.checkpoints.at(-1)!;
  return !prompts && base.note !== undefined ? whole(base) : { base, spans, isWhole: false };
}

function lastSession(spans: Span[], latest?: string): Span[] {
  const last = spans.find(({ session }) => session === latest) ?? spans.at(-1);
  return spans.filter(({ session }) => session === last?.session);
}

function lastPrompts(spans: Span[], count: number): Span[] {
  const turnOf = ({ session, turn }: Span) => `${session} ${turn}`;
  const standing = spans.filter((span) => span.isAgent && !isUndone(span));
  const turns = [...new Set(standing.map(turnOf).reverse())];
  if (turns.length > 0 && count > turns.length) {
    throw new UsageError(
      `Only ${plural(turns.length, "prompt")} changed something that is not undone yet.`,
      "Ask for fewer. `asylum log` lists them.",
    );
  }
  return standing.filter((span) => turns.slice(0, count).includes(turnOf(span)));
}

/** The log after an undo of all of `scope`, which began just after checkpoint `safety`. */
export function withUndone(log: Log, { base, spans, isWhole }: Scope, safety: number): Log {
  const isChosen = ({ session, to }: Span) =>
    spans.some((s) => s.session === session && s.to === to);
  // Going back to a checkpoint from before an undo brings back what that undo took.
  const shouldBeUndone = (span: Span) =>
    isChosen(span) || isUndone(span, isWhole ? base.id : Infinity);
  const toggled = (span: Span): Span => ({ ...span, toggledAt: [...span.toggledAt ?? [], safety] });
  return {
    ...log,
    spans: log.spans.map((span) => shouldBeUndone(span) === isUndone(span) ? span : toggled(span)),
  };
}

export interface Stretch {
  from: number;
  to: number;
  /** Why the changes made in it may be somebody else's. */
  doubt?: string;
}

/** Neighbouring spans as one, which is one comparison in place of many. */
export function stretchesOf(spans: Span[]): Stretch[] {
  const stretches: Stretch[] = [];
  for (const span of spans) {
    const { from, to } = span;
    const [last, doubt] = [stretches.at(-1), doubtAbout(span, spans)];
    if (last && to <= last.to) continue;
    if (last?.to === from && last.doubt === doubt) last.to = to;
    else stretches.push({ from: Math.max(from, last?.to ?? 0), to, doubt });
  }
  return stretches;
}

function doubtAbout({ from, state, otherAgents }: Span, all: Span[]): string | undefined {
  const isAllChosen = all.filter((span) => span.from === from).length > otherAgents.length;
  if (!isAllChosen) return `may be by ${otherAgents.join(" or ")}, at work at the same time`;
  return state === "unsure" ? "may be yours: the turn's start or end is not known" : undefined;
}

/** The times from `since` up to `now` that are outside `stretches`. */
export function gapsAround(stretches: Stretch[], since: number, now: number): Stretch[] {
  return [...stretches, { from: now, to: now }]
    .map(({ from }, at) => ({ from: stretches[at - 1]?.to ?? since, to: from }))
    .filter(({ from, to }) => from < to);
}
