// The project as it is now, and its place in the log.

import { isGuardArmed } from "../guard/guard.ts";
import { isMarked, setMark } from "./activity.ts";
import {
  compare,
  type Comparison,
  isGenerated,
  isGitDataChanged,
  ownRefChanges,
  workChanges,
} from "./compare.ts";
import { type Checkpoint, readLog, writeLog } from "./log.ts";
import { type Snapshot, takeSnapshot } from "./snapshot.ts";
import type { Store } from "./store.ts";

interface RecordOptions {
  occasion: string;
  isVetted?: boolean;
  /** If nothing has changed, the newest checkpoint is reused. A minor one keeps its old label. */
  isMinor?: boolean;
  /** The id of a checkpoint that must not expire just now. */
  spared?: number;
}

export class WorkingState {
  private comparisons = new Map<string, Comparison>();

  /** `log` already says what a sandbox has changed since the newest checkpoint. */
  private constructor(readonly store: Store, public snapshot: Snapshot, public log: Checkpoint[]) {}

  static async take(store: Store): Promise<WorkingState> {
    const working = new WorkingState(store, await takeSnapshot(store), readLog(store.project));
    const newest = working.log.at(-1);
    if (newest && newest.tree !== working.snapshot.tree && isMarked(store.project, "touched")) {
      const changes = await working.since(newest);
      const changed = { files: workChanges(changes).length, refs: ownRefChanges(changes).length };
      if (changed.files + changed.refs > 0 || isGitDataChanged(changes)) newest.changed = changed;
    }
    return working;
  }

  /** The log. Takes a snapshot only if a session has run since the newest checkpoint. */
  static async log(store: Store): Promise<Checkpoint[]> {
    const { project } = store;
    return isMarked(project, "touched") ? (await WorkingState.take(store)).log : readLog(project);
  }

  async since({ tree }: Checkpoint): Promise<Comparison> {
    const known = this.comparisons.get(tree);
    if (known?.trees.after === this.snapshot.tree) return known;
    let changes = await compare(this.store, tree, this.snapshot.tree);
    // A file that has become ignored is not gone, and undo must keep a copy of what it replaces.
    const unseen = changes.files
      .filter(({ key, after }) => !after && isGenerated(changes.notes.after, key));
    if (unseen.length > 0) {
      this.snapshot = await takeSnapshot(this.store, unseen.map(({ key }) => key));
      changes = await compare(this.store, tree, this.snapshot.tree);
    }
    this.comparisons.set(tree, changes);
    return changes;
  }

  /** Adds the snapshot to the log as a checkpoint. */
  record({ occasion, isVetted, isMinor, spared }: RecordOptions): Checkpoint {
    const { project } = this.store;
    const newest = this.log.at(-1);
    const same = newest?.tree === this.snapshot.tree ? newest : undefined;
    const checkpoint: Checkpoint = {
      id: same?.id ?? (newest?.id ?? 0) + 1,
      tree: this.snapshot.tree,
      takenAt: same && isMinor ? same.takenAt : new Date().toISOString(),
      occasion: same && isMinor ? same.occasion : occasion,
      isVetted: same?.isVetted || (isVetted ?? !isGuardArmed(project)),
    };
    this.log = [...this.log.filter((other) => other !== same), checkpoint];
    writeLog(this.store, this.log, spared);
    this.settle();
    return checkpoint;
  }

  /** Clears the `touched` mark, unless a session is still running. */
  settle(): void {
    const { project } = this.store;
    setMark(project, "touched", false);
    // Clearing before checking means that a session that starts in between is not missed.
    if (isMarked(project, "busy")) setMark(project, "touched", true);
  }
}
