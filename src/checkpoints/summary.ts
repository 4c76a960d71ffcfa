// The few lines that end an agent session.

import { plural, printableLine, shellQuote, shortList } from "../host/text.ts";
import { type Project, suggest } from "../project/identity.ts";
import {
  type Change,
  type Comparison,
  isGitDataChanged,
  ownRefChanges,
  workChanges,
} from "./compare.ts";
import { FILES, isGitKey, pathOf, splitGitKey } from "./layout.ts";
import { isSurprising, lostForGood } from "./left-out.ts";
import { type Checkpoint, findCheckpoint } from "./log.ts";
import { describeRef } from "./refs.ts";
import type { Store } from "./store.ts";
import { TreeWriter } from "./tree-writer.ts";
import type { WorkingState } from "./working-state.ts";

export async function summarise(
  { store, log }: WorkingState,
  before: Checkpoint,
  changes: Comparison,
): Promise<string[]> {
  const files = workChanges(changes);
  const refs = ownRefChanges(changes);
  const losses = describeLosses(store.project, changes);
  if (files.length + refs.length === 0 && !isGitDataChanged(changes)) return losses;
  const [lines, commits] = await Promise.all([
    countLines(store, changes),
    countCommits(store, changes),
  ]);
  const facts = [
    files.length > 0
      ? `${plural(files.length, "file")} changed (${lines})`
      : "Only git's data changed",
    ...commits > 0 ? [`${plural(commits, "commit")} made`] : [],
  ];
  const { project } = store;
  const id = findCheckpoint(log).id === before.id ? "" : ` ${before.id}`;
  const undo = `${suggest(project, `undo${id}`)} takes it back`;
  return [
    `${facts.join(", ")}.`,
    ...shortList(files.map(describeFile), 4),
    ...describeHistory(changes, commits),
    ...losses,
    `${suggest(project, project.branch ? "diff" : `diff${id}`)} shows it, ${undo}.`,
    ...project.branch
      ? [`\`asylum apply ${shellQuote(project.branch.name)}\` brings in its commits.`]
      : [],
  ];
}

function describeFile({ key, before, after }: Change<unknown>): string {
  const verb = !before ? "added" : after ? "changed" : "deleted";
  return `${verb.padEnd(7)} ${printableLine(pathOf(key))}`;
}

function describeLosses(project: Project, changes: Comparison): string[] {
  const lost = lostForGood(project, changes).filter(isSurprising).map(([key]) =>
    printableLine(pathOf(key))
  );
  return lost.length > 0
    ? [`Deleted, and in no checkpoint: ${shortList(lost, 3).join(", ")}.`]
    : [];
}

function describeHistory(changes: Comparison, commits: number): string[] {
  const wiped = changes.refs.filter(({ key, after }) => !after && splitGitKey(key)[1] === "HEAD")
    .map(({ key }) => splitGitKey(key)[0]);
  const refs = ownRefChanges(changes).flatMap(({ key, before, after }) => {
    const [folder, name] = splitGitKey(key);
    // A branch that moved is not listed if the count of commits already explains it.
    if (wiped.includes(folder) || name === "HEAD" || (before && after && commits > 0)) return [];
    return `${describeRef(name)} ${!before ? "created" : after ? "moved" : "deleted"}`;
  });
  const events = [...wiped.map((folder) => `${pathOf(folder)} deleted`), ...refs];
  return events.length > 0 ? [`Git: ${printableLine(shortList(events, 3).join(", "))}.`] : [];
}

/** The arguments that make `git diff-tree` compare the project's files, under their own names. */
export async function treesToDiff(store: Store, { trees, unknown }: Comparison): Promise<string[]> {
  const after = unknown.length === 0
    ? trees.after
    : await TreeWriter.write(store, { base: trees.after }, async (writer) => {
      for (const key of unknown) await writer.remove(key);
    });
  return [`--relative=${FILES}/`, trees.before, after];
}

async function countLines(store: Store, changes: Comparison): Promise<string> {
  const trees = await treesToDiff(store, changes);
  const { stdout } = await store.git(["diff-tree", "-r", "-M", "--shortstat", ...trees]);
  const count = (word: string) => stdout.match(new RegExp(`(\\d+) ${word}`))?.[1] ?? 0;
  return `+${count("insertion")} -${count("deletion")}`;
}

/** Counts from the reflogs, which spares running git on a repository that the sandbox wrote. */
async function countCommits(store: Store, { files }: Comparison): Promise<number> {
  let count = 0;
  for (const { key, before, after } of files) {
    if (!isGitKey(key) || !key.endsWith("/logs/HEAD") || !after) continue;
    const [now = "", earlier = ""] = await store.readTexts([
      after.id,
      ...before ? [before.id] : [],
    ]);
    const known = new Set(earlier.split("\n"));
    const made =
      /\t(commit( \((initial|merge|cherry-pick)\))?|cherry-pick|revert|am):|: Merge made/;
    count += now.split("\n").filter((line) => !known.has(line) && made.test(line)).length;
  }
  return count;
}
