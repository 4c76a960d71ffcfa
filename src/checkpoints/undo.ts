// Plans an undo against the project as it is, and carries it out under the guard's rules.

import { acceptGitState, armGuard, isGuardArmed, sweepGuard } from "../guard/guard.ts";
import type { Host } from "../host/host.ts";
import { isMarked, setMark } from "./activity.ts";
import { type Change, compare, type Comparison, type FileState } from "./compare.ts";
import { isGitKey, splitGitKey } from "./layout.ts";
import { type Checkpoint, findCheckpoint, successor, vettedFor } from "./log.ts";
import { Restorer } from "./restore.ts";
import type { Store } from "./store.ts";
import { planUndo, type UndoPlan } from "./undo-plan.ts";
import { WorkingState } from "./working-state.ts";

/** In a git folder, the files that can make git run a program or look elsewhere for its config. */
const CONTROL_FILE = new RegExp(
  "^(|(modules/.+/|worktrees/[^/]+/)?(" + [
    "config(\\.worktree)?|commondir|(hooks|remotes|branches)(/.*)?|sequencer/opts",
    "rebase-(merge|apply)/(git-rebase-todo|strategy)",
  ].join("|") + "))$",
  "is",
);

export interface Undo {
  working: WorkingState;
  target: Checkpoint;
  changes: Comparison;
  plan: UndoPlan;
  /** Whether the guard has yet to see what the target holds. */
  isUnvetted: boolean;
  /** Hooks and git config in an unvetted target that are not restored. */
  withheld: string[];
}

/** With no `id`, only what a sandbox changed is undone: the user's later work stays. */
export async function prepareUndo(
  store: Store,
  id: string | undefined,
  only: string[],
): Promise<Undo> {
  const working = await WorkingState.take(store);
  const target = findCheckpoint(working.log, id);
  const changes = await working.since(target);
  const end = id === undefined && target.changed ? successor(working.log, target) : undefined;
  const parts = end && {
    sandbox: await compare(store, target.tree, end.tree),
    user: await compare(store, end.tree, changes.trees.after),
  };
  const request = { parts, only, branchesInUse: await branchesInUse(store, changes) };
  const plan = planUndo({ ...request, changes });
  const isUnvetted = !target.isVetted && !store.project.branch;
  const undo = { working, target, changes, plan, isUnvetted, withheld: [] };
  return isUnvetted ? await withVettedControlFiles(undo) : undo;
}

function isControlFile({ key, before }: Change<FileState>): boolean {
  return isGitKey(key) && (before?.isLink || CONTROL_FILE.test(splitGitKey(key)[1]));
}

/** A checkpoint taken while a sandbox ran may hold a hook that the guard has since removed. */
async function withVettedControlFiles(undo: Undo): Promise<Undo> {
  const { working, target, changes, plan } = undo;
  const standIn = vettedFor(working.log, target);
  const since = standIn && await compare(working.store, standIn.tree, changes.trees.after);
  const vetted = new Map(since?.files.map((change) => [change.key, change]));
  const withheld: string[] = [];
  const files = plan.files.flatMap((change) => {
    if (!change.before || !isControlFile(change)) return change;
    const earlier = vetted.get(change.key);
    if (earlier?.before?.id === change.before.id) return earlier;
    if (!change.key.endsWith(".sample")) withheld.push(change.key);
    return earlier?.before && !change.after ? earlier : [];
  });
  return { ...undo, plan: { ...plan, files }, withheld };
}

async function branchesInUse(store: Store, { trees, notes }: Comparison): Promise<Set<string>> {
  const others = new Set([...notes.before.worktrees.others, ...notes.after.worktrees.others]);
  const keys = await Promise.all([...others].map(async (gitFolder) => {
    const { stdout } = await store.tryGit(["cat-file", "blob", `${trees.after}:${gitFolder}/HEAD`]);
    return `${splitGitKey(gitFolder)[0]}/${stdout.replace(/^ref: /, "").trim()}`;
  }));
  return new Set(keys);
}

/** Returns a checkpoint of the state before the undo, and the paths that failed. */
export async function carryOut(host: Host, { working, target, plan, isUnvetted }: Undo) {
  const { store } = working;
  const { project } = store;
  const safety = working.record({ occasion: "before undo", spared: target.id });
  // Otherwise an undo during a session would be logged as that session's latest change.
  setMark(project, "touched", false);

  const restorer = new Restorer(store);
  if (isUnvetted) {
    const isVetted = (change: Change<FileState>) => change.before && isControlFile(change);
    const [vetted, rest] = [plan.files.filter(isVetted), plan.files.filter((c) => !isVetted(c))];
    await restorer.run({ files: vetted, folders: [], refs: [] });
    // Git can also find a repository among ordinary files, so the guard looks over the rest.
    const wasArmed = isGuardArmed(project);
    await (wasArmed ? acceptGitState : armGuard)(host, project);
    await restorer.run({ ...plan, files: rest });
    await sweepGuard(host, project, { final: !wasArmed });
  } else {
    await restorer.run(plan);
    await acceptGitState(host, project);
  }

  if (isMarked(project, "busy")) {
    (await WorkingState.take(store)).record({ occasion: "after undo", spared: target.id });
  }
  return { safety, failures: restorer.failures };
}
