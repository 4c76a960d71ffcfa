// Takes one change out of a text file that has been edited since. `git merge-file` gives up on
// edits to neighbouring lines, which is just where a user adds to an agent's work.

import type { Store } from "../store.ts";

/** Replaces the lines from `start` up to `end` of the text that both edits began with. */
export interface Hunk {
  start: number;
  end: number;
  lines: string[];
}

/** Where the two overlap, `undoing` wins, and the user's hunk is `lost`. */
export function mergeHunks(base: string[], ...sides: [undoing: Hunk[], users: Hunk[]]) {
  const [undoing, users] = [sides[0].flatMap(byLine), sides[1].flatMap(byLine)];
  const known = new Set(undoing.map((hunk) => JSON.stringify(hunk)));
  const own = users.filter((hunk) => !known.has(JSON.stringify(hunk)));
  // Both sides are in order, so each hunk can overlap only the next that ends after its start.
  let next = 0;
  const kept = own.filter(({ start, end }) => {
    while ((undoing[next]?.end ?? Infinity) <= start) next++;
    return end <= (undoing[next]?.start ?? Infinity);
  });
  const pieces: string[][] = [];
  let at = 0;
  for (const hunk of [...undoing, ...kept].sort((a, b) => a.start - b.start || a.end - b.end)) {
    pieces.push(base.slice(at, hunk.start), hunk.lines);
    at = hunk.end;
  }
  const lines = [...pieces, base.slice(at)].flat();
  // A last line without a break may no longer be the last.
  const whole = lines.map((line, n) => n + 1 < lines.length ? line.replace(/\n?$/, "\n") : line);
  return { text: whole.join(""), isLost: kept.length < own.length };
}

/** Lines that were replaced one for one are taken singly, so that a conflict costs only its own. */
function byLine(hunk: Hunk): Hunk[] {
  const { start, end, lines } = hunk;
  if (lines.length !== end - start) return [hunk];
  return lines.map((line, n) => ({ start: start + n, end: start + n + 1, lines: [line] }));
}

/** All three are ids of blobs. Undefined unless all are UTF-8 text. */
export async function takeOut(store: Store, ids: { before?: string; after: string; now: string }) {
  const before = ids.before ?? await store.writeBlob("");
  const [base, earlier, current] = await Promise.all(
    [ids.after, before, ids.now].map((id) => linesOf(store, id)),
  );
  if (!base || !earlier || !current) return undefined;
  const [undoing, users] = await Promise.all([
    hunksOf(store, ids.after, before, earlier),
    hunksOf(store, ids.after, ids.now, current),
  ]);
  return mergeHunks(base, undoing, users);
}

const MOST_BYTES = 4 * 1024 * 1024;

async function linesOf(store: Store, id: string): Promise<string[] | undefined> {
  if (Number((await store.git(["cat-file", "-s", id])).stdout) > MOST_BYTES) return undefined;
  const [text = ""] = await store.readTexts([id]);
  return /[\0\ufffd]/.test(text) ? undefined : text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

async function hunksOf(store: Store, from: string, to: string, lines: string[]): Promise<Hunk[]> {
  const { stdout } = await store.git(["diff", "--text", "--unified=0", from, to]);
  // A range with no lines names the line before it.
  const range = (first = "", count = "1") => {
    const start = Number(first) - (count === "0" ? 0 : 1);
    return [start, start + Number(count)] as const;
  };
  return [...stdout.matchAll(/\n@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/g)].map((match) => {
    const [start, end] = range(match[1], match[2]);
    return { start, end, lines: lines.slice(...range(match[3], match[4])) };
  });
}
