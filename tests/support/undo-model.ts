// What undo should do to a timeline (timeline.ts). It shares no code with asylum: where that works
// on snapshots and hunks, this puts single values back: a line, a ref, a setting, a staged file.

import { isDeepStrictEqual as isEqual } from "node:util";
import { isLarge } from "./timeline.ts";

/** The keys whose values differ. */
export function differing(a, b) {
  return Object.keys({ ...a, ...b }).filter((key) => !isEqual(a[key], b[key])).sort();
}

/** Whether an event did anything. */
export function isWork({ before, after }) {
  return !isEqual(before, after);
}

/** One kind of value as it is `now`, with those put back that still are as a turn left them. */
function rewound(kind, turns, now) {
  const values = { ...now[kind] };
  for (const { before, after } of turns.toReversed()) {
    for (const key of differing(before[kind], after[kind])) {
      if (values[key] === after[kind][key]) values[key] = before[kind][key];
    }
  }
  return withoutMissing(values);
}

const withoutMissing = (values) => Object.fromEntries(Object.entries(values).filter(([, v]) => v));

/** Undo wins each line that a turn changed, but a file that somebody else deleted stays deleted. */
function rewoundFile(path, turns, now) {
  let lines = now.files[path];
  for (const turn of turns.toReversed()) {
    const [before, after] = [turn.before.files[path], turn.after.files[path]];
    if (isEqual(before, after) || (after && !lines)) continue;
    if (isLarge(lines) || isLarge(before)) return { lines: now.files[path], isBeyondUndo: true };
    lines = before && after
      ? lines.map((line, n) => before[n] === after[n] ? line : before[n])
      : before;
  }
  return { lines };
}

/** The project after an undo of `turns`, which are some of `events`. */
export function expectedAfter(events, turns, now) {
  const paths = new Set([now, ...turns.map((t) => t.before)].flatMap((s) => Object.keys(s.files)));
  const files = [...paths].map((path) => ({ path, ...rewoundFile(path, turns, now) }));
  const others = events.slice(events.indexOf(turns[0])).filter((event) => !turns.includes(event));
  const switches = ({ before, after }) => before.head !== after.head;
  const commits = ({ before, after }) => before.refs[before.head] !== after.refs[before.head];
  return {
    files: withoutMissing(Object.fromEntries(files.map(({ path, lines }) => [path, lines]))),
    beyondUndo: files.flatMap(({ path, isBeyondUndo }) => isBeyondUndo ? path : []),
    refs: rewound("refs", turns, now),
    config: rewound("config", turns, now),
    staged: rewound("staged", turns, now),
    head: turns[0].before.head,
    hasOthersCommits: others.some(commits),
    /** Then some of the turns' work may belong to a branch that is not checked out, and stay. */
    isAcrossBranches: others.some(switches) || (turns.some(switches) && others.some(commits)),
  };
}

/** Whether one of these events wrote the line. */
export function isWrittenBy(events, line) {
  return events.some(({ words }) => words.includes(line.split(".")[0]));
}
