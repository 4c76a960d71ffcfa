// A `.git` or `.asylum` makes a folder a project of its own, with none of the restrictions of the
// project around it. The sandbox can write both, so those that appear while it runs do not count.

import * as v from "valibot";
import { join, rebase } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";

const Roots = v.object({
  /** The roots that appeared while a sandbox ran. */
  planted: v.array(v.string()),
  /** While a sandbox runs: the roots that were there when it started. */
  atStart: v.optional(v.array(v.string())),
});

function rootsFile(stateDir: string): StateFile<typeof Roots> {
  return new StateFile(join(stateDir, "nested-roots.json"), 1, Roots);
}

function plantedIn(stateDir: string, roots: Iterable<string>): string[] {
  const file = rootsFile(stateDir);
  // With a damaged record, none is known to have been there.
  const { planted = [], atStart = file.isDamaged() ? [] : undefined } = file.read() ?? {};
  return [...roots].filter((root) => planted.includes(root) || atStart?.includes(root) === false);
}

/** `stateDir`, here and below, is that of the enclosing project. */
export function isPlanted(stateDir: string, root: string): boolean {
  return plantedIn(stateDir, [root]).length > 0;
}

/** Before a sandbox starts, with every root that the project holds. */
export function openRoots(stateDir: string, roots: Set<string>): void {
  rootsFile(stateDir).write({ planted: plantedIn(stateDir, roots), atStart: [...roots] });
}

/** Once it has gone. */
export function closeRoots(stateDir: string, roots: Set<string>): void {
  rootsFile(stateDir).write({ planted: plantedIn(stateDir, roots) });
}

/** For a project that was moved. What was planted stays so, at the old path and at the new. */
export function carryRoots(fromState: string, toState: string, from: string, to: string): void {
  const [source, target] = [rootsFile(fromState), rootsFile(toState)];
  if (source.isDamaged()) return target.write({ planted: [], atStart: [] });
  if (target.isDamaged()) return;
  const [theirs, own] = [source.read(), target.read()];
  const moved = (roots: string[] = []) => roots.map((root) => rebase(root, from, to));
  const planted = [...new Set([...own?.planted ?? [], ...moved(theirs?.planted)])];
  const atStart = theirs?.atStart ? moved(theirs.atStart) : own?.atStart;
  if (planted.length > 0 || atStart) target.write({ planted, atStart });
}
