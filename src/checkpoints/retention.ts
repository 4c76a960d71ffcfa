// Which checkpoints are kept. Pure. docs/checkpoints.md states the same limits.

import { type Checkpoint, isUndone, type Log, type Span, vettedFor } from "./log.ts";

export const RETENTION = { newest: 30, sessions: 20, spansOfSession: 100, days: 30 };

/** `spared` are the ids of checkpoints that must not expire just now. */
export function retained(log: Log, now: number, spared: number[] = []): Log {
  const { checkpoints, latest } = log;
  const fresh = checkpoints.filter(({ takenAt }) =>
    now - Date.parse(takenAt) < RETENTION.days * 86_400_000
  );
  const freshIds = new Set(fresh.map(({ id }) => id));
  const recent = new Set(log.spans.flatMap((s) => freshIds.has(s.from) ? s.session : []).reverse());
  const sessions = new Set([...[...recent].slice(0, RETENTION.sessions), latest]);
  const spans = [...sessions]
    .flatMap((session) => thinned(log.spans.filter((span) => span.session === session)))
    .sort((a, b) => a.from - b.from);

  // Each kind is counted on its own, so that no number of turns expires the start of their session.
  const kindOf = ({ note, isForTurn }: Checkpoint) =>
    note !== undefined ? "manual" : isForTurn ? "turn" : "other";
  const newest = [...Map.groupBy(fresh, kindOf).values()]
    .flatMap((kind) => kind.slice(-RETENTION.newest));
  const ids = [
    ...[...newest, ...checkpoints.slice(-1)].map(({ id }) => id),
    ...spans.flatMap(({ since, from, to }) => [since ?? from, from, to]),
    ...spared,
  ];
  const kept = new Set([...new Set(ids)].flatMap((id) => [id, vettedFor(log, id)?.id]));
  return { checkpoints: checkpoints.filter(({ id }) => kept.has(id)), spans, latest };
}

/** Joins a session's oldest spans into one. The user's edits between them are then in doubt. */
function thinned(spans: Span[]): Span[] {
  const oldest = spans.slice(0, Math.max(0, spans.length - RETENTION.spansOfSession + 1));
  const [first, last] = [oldest[0], oldest.at(-1)];
  if (!first || !last || first === last) return spans;
  const toggledAt = oldest.every((span) => isUndone(span)) ? first.toggledAt : undefined;
  const isIncidental = oldest.every((span) => span.isIncidental);
  const joined: Span = { ...first, to: last.to, state: "unsure", toggledAt, isIncidental };
  return [joined, ...spans.slice(oldest.length)];
}
