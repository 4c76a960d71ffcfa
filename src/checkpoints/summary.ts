// The few lines that end an agent session.

import { inline, plural, printableLine, shellQuote, shortList } from "../host/text.ts";
import { type Project, suggest } from "../project/identity.ts";
import type { Author } from "./activity.ts";
import {
  type Change,
  type Comparison,
  isGitDataChanged,
  ownRefChanges,
  workChanges,
} from "./compare.ts";
import { isGitKey, pathOf, splitGitKey } from "./layout.ts";
import { type Fate, fatesOf, isSurprising, leftOutChanges } from "./left-out.ts";
import { isUndone } from "./log.ts";
import { treesToDiff } from "./patch.ts";
import { describeRef } from "./refs.ts";
import { gapsAround, stretchesOf } from "./scope.ts";
import { netChanges, type Step, stepsOf } from "./steps.ts";
import type { Store } from "./store.ts";
import { isConfigKey } from "./undo/git-config.ts";
import { nameOf } from "./undo/preview.ts";
import type { WorkingState } from "./working-state.ts";

export interface Summary {
  lines: string[];
  changedPaths: string[];
}

/** Names all that changed while the agent ran: its hooks run in the sandbox, and so can lie. */
export async function summarise(working: WorkingState, agent: Author): Promise<Summary> {
  const { store, log } = working;
  const start = agent.since ?? working.nextId;
  const all = await working.since(start);
  const allSpans = log.spans.filter((span) => span.session === agent.session);
  const spans = allSpans.filter((span) => !isUndone(span));
  const isDefault = log.latest === agent.session &&
    working.actors.every((other) =>
      other.session === agent.session || !other.isAgent || other.hasEnded
    );
  // A shell that `undo` does not mean is reached only by going back to its start.
  const isWhole = !agent.isAgent && !isDefault;
  const stretches = isWhole && spans.length > 0
    ? [{ from: start, to: working.nextId }]
    : stretchesOf(spans);
  const own = await stepsOf(working, stretches);
  const gaps = await stepsOf(working, gapsAround(own, start, working.nextId));
  const [changes, others] = [joined(own, all), joined(gaps, all)];
  const lossesIn = (steps: Step[]) =>
    fatesOf(store.project.root, steps.flatMap(({ changes }) => leftOutChanges(changes)), all)
      .filter(isSurprising);
  // What a turn has lost is still lost after its undo.
  const losses = lossesIn([
    ...own,
    ...await stepsOf(working, stretchesOf(allSpans.filter((span) => isUndone(span)))),
  ]);
  const othersLosses = lossesIn(gaps).filter(({ key }) => losses.every((loss) => loss.key !== key));

  // With another agent at work, the plain commands may come to mean that one.
  const wordsFor = (command: string) =>
    isDefault
      ? command
      : isWhole
      ? `${command} ${start}`
      : `-a ${shellQuote(agent.name)} ${command}`;
  const lines = [
    ...own.length > 0 ? await describeWork(store, own, changes, losses) : describeFates(losses),
    ...own.length > 0 ? describeNextSteps(store.project, wordsFor) : [],
    ...agent.isAgent ? describeOthers(store.project, start, others, all, othersLosses) : [],
  ];
  const changedPaths = [...workChanges(changes), ...workChanges(others)].map(({ key }) =>
    pathOf(key)
  );
  return { lines, changedPaths: [...new Set(changedPaths)] };
}

function joined(steps: Step[], all: Comparison): Comparison {
  const files = netChanges(steps.flatMap(({ changes }) => changes.files));
  return { ...all, files, refs: netChanges(steps.flatMap(({ changes }) => changes.refs)) };
}

async function describeWork(store: Store, steps: Step[], changes: Comparison, fates: Fate[]) {
  const files = workChanges(changes);
  const losses = describeFates(fates);
  const isGitChanged = ownRefChanges(changes).length > 0 || isGitDataChanged(changes);
  if (files.length === 0 && !isGitChanged && losses.length > 0) return losses;
  const commits = await countCommits(store, steps);
  const facts = [
    files.length > 0
      ? `${plural(files.length, "file")} changed (${await countLines(store, steps)})`
      : "Only git's data changed",
    ...commits > 0 ? [`${plural(commits, "commit")} made`] : [],
  ];
  const doubtful = steps.flatMap(({ doubt, changes }) =>
    doubt ? workChanges(changes).map(({ key }) => [key, ` (${printableLine(doubt)})`] as const) : []
  );
  const marks = new Map(doubtful);
  return [
    `${facts.join(", ")}.`,
    ...shortList(files.map((file) => describeFile(file, changes) + (marks.get(file.key) ?? "")), 4),
    ...describeHistory(changes, commits),
    ...losses,
  ];
}

function describeNextSteps(project: Project, wordsFor: (command: string) => string): string[] {
  const { branch } = project;
  const diff = suggest(project, branch ? "diff" : wordsFor("diff"));
  return [
    `${diff} shows it, ${suggest(project, wordsFor("undo"))} takes it back.`,
    ...branch ? [`\`asylum apply ${shellQuote(branch.name)}\` brings in its commits.`] : [],
  ];
}

function describeOthers(
  project: Project,
  start: number,
  changes: Comparison,
  all: Comparison,
  fates: Fate[],
): string[] {
  // Unless the guard has only taken out what a turn put in.
  const isConfigChanged = [changes, all].every(({ files }) =>
    files.some(({ key }) => isConfigKey(key))
  );
  const names = [
    ...workChanges(changes).map((file) => describeFile(file, changes)),
    ...ownRefChanges(changes).map(({ key, before, after }) =>
      `${verbOf(before, after)} ${nameOf(key)}`
    ),
    ...isConfigChanged ? ["changed git's config"] : [],
    ...isGitDataChanged(changes) ? ["changed git's data"] : [],
    ...describeFates(fates),
  ];
  if (names.length === 0) return [];
  return [
    "Changed outside its turns, by you or by something in the sandbox:",
    ...shortList(names, 8),
    `${suggest(project, `diff ${start}`)} shows all that changed while it ran, ` +
    `${suggest(project, `undo ${start}`)} takes all of it back.`,
  ];
}

function verbOf(before: unknown, after: unknown): string {
  return (!before ? "added" : after ? "changed" : "deleted").padEnd(7);
}

/** A file that has outgrown the checkpoints is still there. */
function describeFile({ key, before, after }: Change<unknown>, { notes }: Comparison): string {
  return `${verbOf(before, after ?? notes.after.leftOut[key])} ${printableLine(pathOf(key))}`;
}

function describeFates(fates: Fate[]): string[] {
  const headings = { deleted: "Deleted", changed: "Changed", moved: "Moved" };
  return [...Map.groupBy(fates, ({ loss }) => headings[loss ?? "moved"])].map(([heading, group]) =>
    `${heading}, and in no checkpoint: ${inline(group.map(({ key }) => nameOf(key)), 4)}.`
  );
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

async function countLines(store: Store, steps: Step[]): Promise<string> {
  let [added, removed] = [0, 0];
  for (const { changes } of steps) {
    const trees = await treesToDiff(store, changes);
    const { stdout } = await store.git(["diff-tree", "-r", "-M", "--shortstat", ...trees]);
    added += Number(stdout.match(/(\d+) insertion/)?.[1] ?? 0);
    removed += Number(stdout.match(/(\d+) deletion/)?.[1] ?? 0);
  }
  return `+${added} -${removed}`;
}

/** Counts from the reflogs, which spares running git on a repository that the sandbox wrote. */
async function countCommits(store: Store, steps: Step[]): Promise<number> {
  let count = 0;
  for (const { key, before, after } of steps.flatMap(({ changes }) => changes.files)) {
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
