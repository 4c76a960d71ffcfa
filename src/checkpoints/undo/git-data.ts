// What an undo does inside git folders. Where the user has built on a change there, it stays.

import type { Change, Comparison, FileState } from "../compare.ts";
import { isGitKey, isObjectKey, lineage, splitGitKey } from "../layout.ts";
import { parseRefs, refFiles } from "../refs.ts";
import { commonDirOf } from "../staging.ts";
import { historiesOf, isSameState, rewind, type Step } from "../steps.ts";
import type { Store } from "../store.ts";
import type { WorkingState } from "../working-state.ts";
import { isConfigKey, reverseConfig } from "./git-config.ts";

export interface GitPlan {
  files: Change<FileState>[];
  folders: Change<number>[];
  refs: Change<string>[];
  /** Refs that stay because the user has moved them on, each with where it was before. */
  builtOn: Change<string>[];
  /** Branches that stay because another worktree is on them. */
  inUse: string[];
}

const folderOf = (key: string) => splitGitKey(key)[0];
const inGit = <State>(changes: Change<State>[]) => changes.filter(({ key }) => isGitKey(key));

/** `since` leads from before the first step to `now`. */
export async function reverseGitData(
  working: WorkingState,
  steps: Step[],
  since: Comparison,
  now: Map<string, FileState>,
): Promise<GitPlan> {
  const { store } = working;
  const all = steps.map(({ changes }) => changes);
  const isNew = (key: string) => !(folderOf(key) in since.notes.before.folders);
  const made = new Set(
    all.flatMap(({ folders }) => inGit(folders))
      .flatMap(({ key, before }) =>
        key === folderOf(key) && before === undefined && isNew(key) ? key : []
      ),
  );
  const { refs, builtOn, inUse } = await reverseRefs(store, all, since, made);

  // A repository that the sandbox made goes, unless the user has committed to it. Then it all stays.
  const going = new Set(refs.flatMap(({ key, before }) => before === undefined ? key : []));
  const adopted = new Set(
    since.refs.flatMap(({ key }) =>
      made.has(folderOf(key)) && !going.has(key) ? folderOf(key) : []
    ),
  );
  const isDoomed = ({ key }: Change<unknown>) =>
    made.has(folderOf(key)) && !adopted.has(folderOf(key));
  const ownRefs = refs.filter(({ key }) => !adopted.has(folderOf(key)));
  const changes = all.flatMap(({ files }) => inGit(files)).filter(({ key }) =>
    !made.has(folderOf(key))
  );

  const files = [
    ...await reverseGitFiles(store, changes.filter(({ key }) => !isObjectKey(key)), now)
      .then((files) => files.filter((file) => isDue(file, since, ownRefs))),
    ...await lostObjects(working, steps, changes, ownRefs, now),
    ...inGit(since.files).filter(isDoomed),
  ];
  const folders = [...historiesOf(all.flatMap(({ folders }) => inGit(folders)))]
    .flatMap(([key, history]) => {
      const after = since.notes.after.folders[key];
      const before = rewind(history, after);
      // An empty folder matters to git only if it stands for an operation that is under way.
      const matters = before !== undefined || /\/(rebase-(merge|apply)|sequencer)$/.test(key);
      return before !== after && matters && !made.has(folderOf(key)) ? { key, before, after } : [];
    });
  return {
    files,
    folders: [...folders, ...inGit(since.folders).filter(isDoomed)],
    refs: ownRefs,
    builtOn: [
      ...builtOn.filter(({ key }) => !adopted.has(folderOf(key))),
      ...builtOnInSubmodules(changes, now),
    ],
    inUse,
  };
}

async function reverseRefs(store: Store, all: Comparison[], since: Comparison, made: Set<string>) {
  const histories = historiesOf(all.flatMap(({ refs }) => refs));
  const current = new Map(since.refs.map(({ key, after }) => [key, after]));
  for (const folder of new Set([...histories.keys()].map(folderOf))) {
    const refs = parseRefs(await refFiles(store, since.trees.after, folder));
    for (const [name, value] of refs) current.set(`${folder}/${name}`, value);
  }
  const inUse = await branchesInUse(store, since);
  const plan: Pick<GitPlan, "refs" | "builtOn" | "inUse"> = { refs: [], builtOn: [], inUse: [] };
  for (const [key, history] of histories) {
    const after = current.get(key);
    const [before, original] = [rewind(history, after), history[0]?.before];
    if (after !== undefined) {
      const isFetched = !made.has(folderOf(key)) &&
        /^refs\/(remotes|prefetch)\//.test(splitGitKey(key)[1]);
      if (isFetched || belongsToOtherWorktree(since, key)) continue;
      if (inUse.has(key)) {
        if (before !== after) plan.inUse.push(key);
        continue;
      }
    }
    if (before !== after) plan.refs.push({ key, before, after });
    if (before !== original && after !== undefined && !key.endsWith("/HEAD")) {
      plan.builtOn.push({ key, before: original, after });
    }
  }
  return plan;
}

/** A submodule's refs are undone as the files that they are. */
function builtOnInSubmodules(changes: Change<FileState>[], now: Map<string, FileState>) {
  const branches = changes.filter(({ key }) => /\/modules\/.+(?<!\/logs)\/refs\/heads\//.test(key));
  return [...historiesOf(branches)].flatMap(([key, history]) =>
    now.has(key) && !isSameState(rewind(history, now.get(key)), history[0]?.before) ? { key } : []
  );
}

async function reverseGitFiles(
  store: Store,
  changes: Change<FileState>[],
  now: Map<string, FileState>,
) {
  const histories = historiesOf(changes);
  const reversals: Change<FileState>[] = [];
  for (const [key, history] of histories) {
    const after = now.get(key);
    const before = isConfigKey(key)
      ? await reverseConfig(store, history, after)
      : rewind(history, after);
    if (!isSameState(before, after)) reversals.push({ key, before, after });
  }
  // A reftable's files go back all together, or not at all.
  const reversed = new Set(reversals.map(({ key }) => key));
  const isStuck = (key: string) => {
    const list = key.replace(/\/reftable\/[^/]+$/, "/reftable/tables.list");
    return list !== key && histories.has(list) && !reversed.has(list);
  };
  return reversals.filter(({ key }) => !isStuck(key));
}

function isDue({ key, after }: Change<FileState>, since: Comparison, refs: Change<string>[]) {
  const [folder, path] = splitGitKey(key);
  if (!after) return true;
  if (!path.startsWith("logs/refs/")) return !belongsToOtherWorktree(since, key);
  return refs.some((ref) => ref.key === `${folder}/${path.slice("logs/".length)}`);
}

/**
 * Objects are restored, but newer ones are not deleted: a ref that stays may need them. One that
 * comes back may need some that the user's own `git gc` has since pruned.
 */
async function lostObjects(
  working: WorkingState,
  steps: Step[],
  changes: Change<FileState>[],
  refs: Change<string>[],
  now: Map<string, FileState>,
): Promise<Change<FileState>[]> {
  const withRefs = new Set(refs.map(({ key }) => folderOf(key)));
  const candidates = [...changes];
  for (const { from } of steps.filter(({ changes }) => changes.refs.length > 0)) {
    const { files } = await working.between(from, working.nextId);
    for (const file of files) if (withRefs.has(folderOf(file.key))) candidates.push(file);
  }
  const earliest = new Map(
    candidates.filter(({ key, before }) => before && isObjectKey(key)).reverse()
      .map(({ key, before }) => [key, { key, before, after: now.get(key) }]),
  );
  return [...earliest.values()].filter(({ before, after }) => !isSameState(before, after));
}

async function branchesInUse(store: Store, { trees, notes }: Comparison): Promise<Set<string>> {
  const others = new Set([...notes.before.worktrees.others, ...notes.after.worktrees.others]);
  const keys = await Promise.all([...others].map(async (gitDir) => {
    const { stdout } = await store.tryGit(["cat-file", "blob", `${trees.after}:${gitDir}/HEAD`]);
    return `${commonDirOf(gitDir)}/${stdout.replace(/^ref: /, "").trim()}`;
  }));
  return new Set(keys);
}

/** Whether `key` is part of another worktree's git state, where the user may be at work. */
function belongsToOtherWorktree({ notes: { before, after } }: Comparison, key: string): boolean {
  if (splitGitKey(key)[1].startsWith("refs/")) return false;
  const others = [...before.worktrees.others, ...after.worktrees.others];
  const owner = lineage(key).find((up) => up === before.worktrees.own || others.includes(up));
  return owner !== undefined && owner !== before.worktrees.own;
}
