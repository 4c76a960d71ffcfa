// Takes out of the steps what must stay for the sake of the user's own commits and checkouts.

import { isWithin } from "../../host/paths.ts";
import type { Change, FileState } from "../compare.ts";
import { isGitKey } from "../layout.ts";
import { isSameState, keysOf, type Step } from "../steps.ts";
import type { Store } from "../store.ts";
import { adjustToUser } from "./branches.ts";
import { checkoutsIn } from "./checkouts.ts";
import type { CurrentState } from "./files.ts";

/** `indexes` replace what the steps would make of them. `elsewhere` has the keys that stay. */
export async function adjustSteps(store: Store, chosen: Step[], now: CurrentState) {
  const [indexes, elsewhere] = [new Map<string, Change<FileState>>(), new Set<string>()];
  const isUnbroken = chosen.every(({ changes }, at) =>
    changes.trees.after === (chosen[at + 1]?.changes.trees.before ?? now.tree)
  );
  const touched = chosen.flatMap(({ changes }) => keysOf(changes));
  let steps = chosen;
  for (const checkout of isUnbroken ? [] : await checkoutsIn(store, now.files, now.notes)) {
    if (!touched.some((key) => isWithin(checkout.folder, key) || isGitKey(key))) continue;
    const adjustment = await adjustToUser(store, checkout, steps, now.tree);
    if (!adjustment) continue;
    const { left, index } = adjustment;
    indexes.set(index.key, index);
    steps = steps.map((step, at) => {
      const { files, refs } = step.changes;
      const stays = ({ key }: Change<unknown>) => left[at]?.has(key);
      for (const { key, before } of files.filter(stays)) {
        if (!isSameState(before, now.files.get(key))) elsewhere.add(key);
      }
      for (const { key } of refs.filter(stays)) elsewhere.add(key);
      const rest = { files: files.filter((c) => !stays(c)), refs: refs.filter((c) => !stays(c)) };
      return { ...step, changes: { ...step.changes, ...rest } };
    });
  }
  return { steps, indexes, elsewhere: [...elsewhere] };
}
