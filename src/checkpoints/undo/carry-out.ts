// Carries out an undo under the guard's rules, and puts it in the log.

import { acceptGitState, armGuard, isGuardArmed, sweepGuard } from "../../guard/guard.ts";
import { isGitKey, pathOf } from "../layout.ts";
import { leaveNotice } from "../notices.ts";
import { type Scope, withUndone } from "../scope.ts";
import { WorkingState } from "../working-state.ts";
import type { UndoPlan } from "./plan.ts";
import { promptsOf } from "./preview.ts";
import { Restorer } from "./restore.ts";
import { restoresControlFile } from "./vetting.ts";

export interface Undo {
  working: WorkingState;
  scope: Scope;
  plan: UndoPlan;
  /** Whether it is limited to some paths. */
  isPartial: boolean;
}

/** Returns a checkpoint of the state before the undo, and the paths that failed. */
export async function carryOut(undo: Undo) {
  const { working, scope, plan } = undo;
  const { store, store: { host, project } } = working;
  const spared = scope.base.id;
  const safety = working.record({ occasion: "before undo", spared });

  const restorer = new Restorer(store, plan.since);
  if (plan.isUnvetted) {
    const vetted = plan.files.filter(restoresControlFile);
    await restorer.run({ files: vetted, folders: [], refs: [], moves: [] });
    // Git can also find a repository among ordinary files, so the guard looks over the rest.
    const wasArmed = isGuardArmed(project);
    await (wasArmed ? acceptGitState : armGuard)(host, project);
    await restorer.run({ ...plan, files: plan.files.filter((file) => !restoresControlFile(file)) });
    await sweepGuard(host, project, { final: !wasArmed });
  } else {
    await restorer.run(plan);
    await acceptGitState(host, project);
  }

  const isComplete = !undo.isPartial && restorer.failures.length + plan.blocked.length === 0;
  if (isComplete) working.save(withUndone(working.log, scope, safety.id), spared);
  const open = working.actors.filter(({ hasEnded }) => !hasEnded);
  leaveNotice(project, [...scope.spans, ...open], {
    prompts: undo.isPartial ? [] : promptsOf(scope.spans),
    paths: [...plan.files, ...plan.moves].flatMap(({ key }) => isGitKey(key) ? [] : pathOf(key)),
  });
  if (open.length > 0) {
    // As if all were waiting, or the undo would be logged as their latest change.
    const waiting = await WorkingState.take(
      store,
      (actor) => ({ ...actor, isAgent: true, state: "idle" }),
    );
    waiting.record({ occasion: "after undo", spared });
  }
  return { safety, failures: restorer.failures };
}

/** For prompts of which nothing is left to undo, so that the next `undo --prompt` goes further. */
export function passOver({ working, scope, plan, isPartial }: Undo): void {
  const staying = [plan.blocked, plan.elsewhere, plan.builtOn, plan.inUse].flat();
  if (isPartial || scope.spans.length === 0 || staying.length > 0) return;
  const { id } = working.record({ occasion: "before undo", isMinor: true });
  working.save(withUndone(working.log, scope, id));
}
