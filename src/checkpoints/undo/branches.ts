// Keeps a checkout consistent if the user has committed or switched branches since the sandbox
// did its work: its files, its index and the branch that it is on must still fit each other.

import type { Change, FileState } from "../compare.ts";
import { commonDirOf, differingPaths, type Entries, Staging } from "../staging.ts";
import { isSameState, type Step } from "../steps.ts";
import type { Store } from "../store.ts";
import {
  branchOf,
  type Checkout,
  commitOf,
  type Position,
  positionIn,
  startOf,
} from "./checkouts.ts";

export interface Adjustment {
  /** For each step, the keys whose changes stay. */
  left: Set<string>[];
  /** Replaces what the index would otherwise go back to. */
  index: Change<FileState>;
}

interface Move {
  before: Position;
  after: Position;
  /** Where the branch of `after` stood before the step, or where it was made. */
  base?: Position;
}

/** Undefined if the checkout stands where the steps left it, so that they can simply be reversed. */
export async function adjustToUser(
  store: Store,
  checkout: Checkout,
  steps: Step[],
  nowTree: string,
): Promise<Adjustment | undefined> {
  const moves: Move[] = [];
  for (const { changes: { trees } } of steps) {
    const [before, after] = await Promise.all([
      positionIn(store, trees.before, checkout),
      positionIn(store, trees.after, checkout),
    ]);
    const base = await startOf(store, trees.after, checkout, branchOf(after), before.refs);
    moves.push({ before, after, base });
  }
  const now = await positionIn(store, nowTree, checkout);
  const next = (at: number) => moves[at + 1]?.before ?? now;
  const hasUserMoved = moves.some(({ after }, at) => !isSamePlace(after, next(at)));
  if (!hasUserMoved && moves.every(({ after }, at) => isSameState(after.index, next(at).index))) {
    return undefined;
  }

  using staging = await Staging.open(store, nowTree, checkout.gitDir);
  const left: Set<string>[] = [];
  let [position, staged] = [now, await stagedAt(staging, now)];
  for (const move of moves.toReversed()) {
    const { earlier, isElsewhere, keptBranch } = stepBack(position, move);
    const foreign = isElsewhere
      ? await foreignPaths(staging, move, position, earlier)
      : new Set<string>();
    staged &&= await unstage(staging, staged, move, earlier, foreign);
    left.unshift(
      new Set([
        ...[...foreign].map((path) => `${checkout.folder}/${path}`),
        ...isElsewhere ? [`${checkout.gitDir}/HEAD`] : [],
        ...keptBranch ? [`${commonDirOf(checkout.gitDir)}/${keptBranch}`] : [],
      ]),
    );
    position = earlier;
  }

  const first = moves[0]?.before ?? now;
  const merged = staged && await indexWith(staging, position, staged, [now, first]);
  // If git cannot read it all, the index that fits the commit is the best there is.
  const fitting = commitOf(position) === commitOf(first) ? first : now;
  return {
    left,
    index: { key: `${checkout.gitDir}/index`, before: merged ?? fitting.index, after: now.index },
  };
}

function isSamePlace(a: Position, b: Position): boolean {
  return a.head === b.head && commitOf(a) === commitOf(b);
}

/** Where a checkout at `position` stands once `move` is taken back. Pure. */
export function stepBack(position: Position, { before, after }: Move) {
  const refs = new Map(position.refs);
  for (const name of new Set([...before.refs.keys(), ...after.refs.keys()])) {
    const [old, moved] = [before.refs.get(name), after.refs.get(name)];
    if (refs.get(name) === moved) old === undefined ? refs.delete(name) : refs.set(name, old);
  }
  const hasSwitched = before.head !== after.head && !!before.head && !!after.head;
  // A switch is taken back only if the files that come back with it fit the branch.
  const back = { head: before.head, refs };
  const isHome = hasSwitched
    ? isSamePlace(position, after) && isSamePlace(back, before)
    : position.head === after.head || !after.head;
  if (isHome) {
    return {
      earlier: { head: hasSwitched ? before.head : position.head, refs },
      isElsewhere: false,
    };
  }

  // On the branch that the step began on, its files are at hand. For any other they are not.
  const branch = position.head === before.head ? undefined : branchOf(position);
  const tip = branch && position.refs.get(branch);
  if (tip) refs.set(branch, tip);
  // One that the user has moved on stays for that reason.
  const keptBranch = branch && tip === after.refs.get(branch) ? branch : undefined;
  return { earlier: { head: position.head, refs }, isElsewhere: true, keptBranch };
}

/** The paths whose changes in `move` belong to a branch other than the one that is checked out. */
async function foreignPaths(staging: Staging, move: Move, position: Position, earlier: Position) {
  const differing = async (...positions: Position[]) => {
    const [a, b] = await Promise.all(positions.map((place) => staging.ofCommit(commitOf(place))));
    // With a commit gone, there is no telling which of the other's files it shared.
    return new Set(differingPaths(a ?? new Map(), b ?? new Map()));
  };
  // The user has stayed on the step's branch, so only what came with the switch is foreign.
  if (move.base && position.head === move.after.head) {
    return await differing(move.before, move.base);
  }
  return (await differing(move.before, move.after))
    .union(await differing(move.after, position))
    .difference(await differing(position, earlier));
}

/** How the index differs from the commit. An empty entry is a staged deletion. */
async function stagedAt(staging: Staging, position: Position): Promise<Entries | undefined> {
  const [committed, index] = [
    await staging.ofCommit(commitOf(position)),
    await staging.ofIndex(position.index),
  ];
  if (!committed || !index) return undefined;
  return new Map(differingPaths(committed, index).map((path) => [path, index.get(path) ?? ""]));
}

/** `staged` without what `move` did to it, for a checkout that ends up at `position`. */
async function unstage(
  staging: Staging,
  staged: Entries,
  { before, after }: Move,
  position: Position,
  foreign: Set<string>,
) {
  if (isSamePlace(before, after) && isSameState(before.index, after.index)) return staged;
  const [earlier, later] = [await stagedAt(staging, before), await stagedAt(staging, after)];
  const [base, head] = await Promise.all(
    [before, position].map((p) => staging.ofCommit(commitOf(p))),
  );
  if (!earlier || !later || !base || !head) return undefined;
  for (const path of differingPaths(earlier, later)) {
    if (foreign.has(path) || staged.get(path) !== later.get(path)) continue;
    // Staged again over a newer commit, it would reverse that commit.
    const entry = base.get(path) === head.get(path) ? earlier.get(path) : undefined;
    entry === undefined ? staged.delete(path) : staged.set(path, entry);
  }
  return staged;
}

/** The index of the commit at `position` with `staged` on top: one of `known`, or the first edited. */
async function indexWith(staging: Staging, position: Position, staged: Entries, known: Position[]) {
  const committed = await staging.ofCommit(commitOf(position));
  if (!committed) return undefined;
  const wanted = new Map([...new Map([...committed, ...staged])].filter(([, entry]) => entry));
  for (const { index } of known) {
    const entries = index && await staging.ofIndex(index);
    if (entries && differingPaths(entries, wanted).length === 0) return index;
  }
  const start = known.find(({ index }) => index)?.index;
  return start && await staging.edited(start, wanted);
}
