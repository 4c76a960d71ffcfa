// The project as it is now, and its place in the log.

import { isGuardArmed } from "../guard/guard.ts";
import { type Actor, readActors, removeActor } from "./activity.ts";
import { authorsAmong, spansAfter, withSpans } from "./attribution.ts";
import { compare, type Comparison, isGenerated, ownRefChanges, workChanges } from "./compare.ts";
import { type Checkpoint, findCheckpoint, type Log, logFile, readLog } from "./log.ts";
import { retained } from "./retention.ts";
import { isIncidental, isSignificant } from "./significance.ts";
import { type Snapshot, takeSnapshot } from "./snapshot/snapshot.ts";
import type { Store } from "./store.ts";

const MOST_PROMPTS_AT_CHECKPOINT = 10;

interface RecordOptions extends Pick<Checkpoint, "occasion" | "isForTurn" | "note"> {
  isVetted?: boolean;
  /** If nothing has changed, the newest checkpoint is reused. A minor one keeps its old label. */
  isMinor?: boolean;
  prompt?: string;
  /** The id of a checkpoint that must not expire just now. */
  spared?: number;
}

export class WorkingState {
  private comparisons = new Map<string, Promise<Comparison>>();
  private included = new Set<string>();
  private stored: Log;

  /** `log` already says who has made the changes since the newest checkpoint. */
  private constructor(
    readonly store: Store,
    public snapshot: Snapshot,
    public log: Log,
    readonly actors: Actor[],
  ) {
    this.stored = log;
  }

  /** `amend` corrects what is on record about the sessions, once the snapshot is taken. */
  static async take(store: Store, amend = (actor: Actor) => actor): Promise<WorkingState> {
    const { project } = store;
    // Read first: a session that ends during the snapshot may have written after it was passed.
    const actors = readActors(project);
    const snapshot = await takeSnapshot(store);
    const working = new WorkingState(store, snapshot, readLog(project), actors.map(amend));
    await working.attribute();
    return working;
  }

  /** The log. Takes a snapshot only if a session has run since the newest checkpoint. */
  static async log(store: Store): Promise<Log> {
    const { project } = store;
    return readActors(project).length > 0 ? (await WorkingState.take(store)).log : readLog(project);
  }

  /** The id that the project as it is would get, if it differs from the newest checkpoint. */
  get nextId(): number {
    return (this.log.checkpoints.at(-1)?.id ?? 0) + 1;
  }

  treeOf(id: number): string {
    return id >= this.nextId ? this.snapshot.tree : findCheckpoint(this.log, id).tree;
  }

  between(from: number, to: number): Promise<Comparison> {
    const trees = [this.treeOf(from), this.treeOf(to)] as const;
    const comparison = this.comparisons.get(trees.join()) ?? compare(this.store, ...trees);
    this.comparisons.set(trees.join(), comparison);
    return comparison;
  }

  async since(id: number): Promise<Comparison> {
    const { files } = await this.between(id, this.nextId);
    await this.include(files.flatMap(({ key, after }) => after ? [] : key));
    return await this.between(id, this.nextId);
  }

  /** A file that has become ignored is not gone, and undo must keep a copy of what it replaces. */
  async include(keys: string[]): Promise<void> {
    const notes = await this.store.notesOf(this.snapshot.tree);
    const unseen = keys.filter((key) => !this.included.has(key) && isGenerated(notes, key));
    if (unseen.length === 0) return;
    for (const key of unseen) this.included.add(key);
    this.snapshot = await takeSnapshot(this.store, [...this.included]);
  }

  /** Adds the snapshot to the log as a checkpoint. */
  record({ occasion, isVetted, isMinor, isForTurn, note, prompt, spared }: RecordOptions) {
    const { checkpoints } = this.log;
    const newest = checkpoints.at(-1);
    const same = newest?.tree === this.snapshot.tree ? newest : undefined;
    const prompts = [...same?.prompts ?? [], ...prompt ? [prompt] : []];
    const checkpoint: Checkpoint = {
      id: same?.id ?? this.nextId,
      tree: this.snapshot.tree,
      takenAt: same && isMinor ? same.takenAt : new Date().toISOString(),
      occasion: same && isMinor ? same.occasion : occasion,
      isVetted: same?.isVetted || (isVetted ?? !isGuardArmed(this.store.project)),
      isForTurn: isForTurn && (!same || same.isForTurn) || undefined,
      prompts: prompts.length > 0 ? prompts.slice(-MOST_PROMPTS_AT_CHECKPOINT) : undefined,
      note: note === undefined ? same?.note : note || same?.note || "",
    };
    this.store.setRef(`checkpoints/${checkpoint.id}`, checkpoint.tree);
    const others = checkpoints.filter((other) => other !== same);
    this.save({ ...this.log, checkpoints: [...others, checkpoint] }, spared);
    return checkpoint;
  }

  /** Marks where one author's changes end, so that the next ones are not taken for theirs. */
  conclude(options: RecordOptions): void {
    const newest = this.log.checkpoints.at(-1);
    const isUsers = authorsAmong(this.actors).length === 0 && newest?.tree !== this.snapshot.tree;
    if (newest?.changed || isUsers) this.record(options);
    else this.save(this.log);
  }

  /** Writes the log without what has expired, and forgets the sessions that have ended. */
  save(log: Log, spared?: number): void {
    const { project } = this.store;
    const inUse = [spared, ...this.actors.map(({ since }) => since)].flatMap((id) => id ?? []);
    this.log = retained(log, Date.now(), inUse);
    if (JSON.stringify(this.log) !== JSON.stringify(this.stored)) logFile(project).write(this.log);
    this.stored = this.log;
    for (const old of log.checkpoints) {
      if (!this.log.checkpoints.includes(old)) this.store.setRef(`checkpoints/${old.id}`);
    }
    for (const { session, hasEnded } of this.actors) if (hasEnded) removeActor(project, session);
  }

  private async attribute(): Promise<void> {
    const { store, log, actors } = this;
    const newest = log.checkpoints.at(-1);
    const [author] = authorsAmong(actors);
    const changes = author && newest && newest.tree !== this.snapshot.tree &&
      await this.since(newest.id);
    if (!changes || !await isSignificant(store, changes)) {
      return void (this.log = withSpans(log, [], actors));
    }
    const changed = { files: workChanges(changes).length, refs: ownRefChanges(changes).length };
    const checkpoints = log.checkpoints.with(-1, { ...newest, changed });
    const isNoise = !author.isAgent && await isIncidental(store, changes);
    this.log = withSpans({ ...log, checkpoints }, spansAfter(newest.id, actors, isNoise), actors);
  }
}
