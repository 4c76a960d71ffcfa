// A checkpoint taken while a sandbox ran may hold a hook or a setting that the guard has since
// removed. Undo must not bring those back.

import { additions } from "../../guard/git-config.ts";
import { isHarmless } from "../../guard/harmless.ts";
import { type Change, filesIn, type FileState } from "../compare.ts";
import { isGitKey, splitGitKey } from "../layout.ts";
import { isSameState } from "../steps.ts";
import type { Store } from "../store.ts";
import { isConfigKey, settingsOf, withSettings } from "./git-config.ts";

/** In a git folder, the files that can make git run a program or look elsewhere for its config. */
const CONTROL_FILE = new RegExp(
  "^(|(modules/.+/|worktrees/[^/]+/)?(" + [
    "config(\\.worktree)?|commondir|(hooks|remotes|branches)(/.*)?|sequencer/opts",
    "rebase-(merge|apply)/(git-rebase-todo|strategy)",
  ].join("|") + "))$",
  "is",
);

const NO_PATHS = { isUnguarded: () => true, isOwnWorktree: () => false };

export function restoresControlFile({ key, before }: Change<FileState>): boolean {
  return !!before && isGitKey(key) && (before.isLink || CONTROL_FILE.test(splitGitKey(key)[1]));
}

/** Limits control files to what `vettedTree` has or the project has now, and harmless settings. */
export async function vet<File extends Change<FileState>>(
  store: Store,
  changes: File[],
  vettedTree?: string,
) {
  const isAny = vettedTree && changes.some(restoresControlFile);
  const vetted = isAny ? await filesIn(store, vettedTree, ["git"]) : new Map<string, FileState>();
  const [files, withheld]: [File[], string[]] = [[], []];
  for (const change of changes) {
    const { key, after } = change;
    const trusted = vetted.get(key);
    const before = !restoresControlFile(change) || isSameState(change.before, trusted)
      ? change.before
      : await cleaned(store, change, trusted) ?? after ?? trusted;
    if (before?.id !== change.before?.id && !key.endsWith(".sample")) withheld.push(key);
    if (!isSameState(before, after)) files.push({ ...change, before });
  }
  return { files, withheld };
}

async function cleaned(
  store: Store,
  { key, before, after }: Change<FileState>,
  trusted?: FileState,
) {
  if (!before || before.isLink || !isConfigKey(key)) return undefined;
  const [settings, ...own] = await Promise.all(
    [before, after, trusted].map((file) => settingsOf(store, file)),
  );
  if (!settings) return undefined;
  const planted = additions(own.flatMap((list) => list ?? []), settings)
    .filter((setting) => !isHarmless(...setting, NO_PATHS));
  if (planted.length === 0) return before;
  const file = await withSettings(store, before, settings, additions(planted, settings));
  // Git may have refused an edit.
  const rest = await settingsOf(store, file);
  return rest && additions(planted, rest).length === rest.length ? file : undefined;
}
