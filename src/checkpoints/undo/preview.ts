// An undo's plan, in words.

import { ageOf, inline, plural, printableLine, shortList } from "../../host/text.ts";
import { type Project, suggest } from "../../project/identity.ts";
import { type Change, ownRefChanges, workChanges } from "../compare.ts";
import { gitKey, isGitKey, isObjectKey, lineage, pathOf, splitGitKey } from "../layout.ts";
import { describeLeftOut, isSurprising, leftOutIn } from "../left-out.ts";
import type { Checkpoint, Span } from "../log.ts";
import { whyLeftOut } from "../notes.ts";
import { describeRef, holdsRefs } from "../refs.ts";
import type { Scope } from "../scope.ts";
import type { Reversal } from "./files.ts";
import type { UndoPlan } from "./plan.ts";

const MAX_LINES = 20;

const OTHERS = {
  kept: "your own edits to it stay",
  lost: "also changed since, and that goes too",
};

export function describeCheckpoint({ id, occasion, takenAt, note }: Checkpoint): string {
  return `checkpoint ${id} (${printableLine(note || occasion)}, ${ageOf(takenAt)} ago)`;
}

export function nameOf(key: string): string {
  if (!holdsRefs(key)) return printableLine(pathOf(key)) || ".";
  const [folder, name] = splitGitKey(key);
  const isNested = folder !== gitKey(".git") && !pathOf(folder).startsWith("/");
  return printableLine(
    describeRef(name) + (isNested ? ` in ${pathOf(folder)}` : ""),
  );
}

/** Each in quotes. */
export function promptsOf(spans: Span[]): string[] {
  return [...new Set(spans.flatMap(({ prompt }) => prompt ? `"${printableLine(prompt)}"` : []))];
}

/** When these changes were made. asylum sees only that, and not who made them. */
export function describeAuthors({ spans, isWhole }: Scope): string[] {
  if (isWhole || spans.length === 0) return [];
  const namesOf = (names: string[]) => [...new Set(names)].map(printableLine);
  const prompts = promptsOf(spans);
  const who = namesOf(spans.map(({ name }) => name)).join(" or ");
  const commands = namesOf(spans.flatMap(({ isAgent, commands }) => isAgent ? commands : []));
  const others = ["you", ...commands.map((name) => `\`${name}\``)].join(" or ");
  return [
    `These changed while ${who} ${
      prompts.length > 0 ? `worked on ${inline(prompts, 2)}` : "was open"
    }.`,
    `Anything that ${others} wrote in that time is among them.`,
  ];
}

/** Why a change of the plan needs a second look, if it does. */
export function markOf(
  { doubts }: UndoPlan,
  { key, others }: Pick<Reversal, "key" | "others">,
): string {
  const marks = [others && OTHERS[others], doubts.get(key)].filter(Boolean);
  return marks.length > 0 ? ` (${printableLine(marks.join("; "))})` : "";
}

const short = (value: string) =>
  printableLine(value.replace(/^ref: (refs\/heads\/)?|(?<=^\w{7})\w{33,}$/g, ""));

/** One list for each verb, so that a thousand restored files cannot hide one deleted. */
export function describePlan(plan: UndoPlan): string[] {
  const files = plan.files.filter(({ key }) => !isGitKey(key));
  const occupied = new Set(
    [...files.map(({ key }) => key), ...plan.moves.flatMap(({ key, from }) => [key, from])].flatMap(
      (key) => [...lineage(key)],
    ),
  );
  const folders = plan.folders.filter(({ key, before, after }) =>
    !isGitKey(key) && (!occupied.has(key) || (before !== undefined && after !== undefined))
  );
  const line = (change: Change<unknown>, detail = "") => {
    const mark = markOf(plan, change);
    return { verb: verbOf(change), text: nameOf(change.key) + detail + mark, mark };
  };
  const lines = [
    ...plan.refs.map((ref) =>
      line(ref, ref.before && ref.after ? `: ${short(ref.after)} -> ${short(ref.before)}` : "")
    ),
    ...files.map((file) => line(file)),
    ...folders.map((folder) => line(folder, "/")),
    ...plan.moves.map(({ key, from }) => ({
      verb: "move",
      text: `${nameOf(from)} -> ${nameOf(key)}`,
      mark: "",
    })),
  ];
  return [
    ...["restore", "revert", "move", "delete"].flatMap((verb) => {
      const own = lines.filter((line) => line.verb === verb);
      // Marked ones are listed apart, so that they are not among those that are only counted.
      return [true, false].flatMap((isMarked) =>
        shortList(own.flatMap(({ mark, text }) => !!mark === isMarked ? text : []), MAX_LINES)
          .map((text) => `${verb.padEnd(7)} ${text}`)
      );
    }),
    ...describeGitFiles(plan),
  ];
}

function verbOf({ before, after }: Change<unknown>): string {
  return before === undefined ? "delete" : after === undefined ? "restore" : "revert";
}

function describeGitFiles({ files, folders }: UndoPlan): string[] {
  const groups = Map.groupBy(
    files.filter(({ key }) => isGitKey(key)),
    ({ key }) => splitGitKey(key)[0],
  );
  return [...groups].map(([folder, group]) => {
    const objects = group.filter(({ key }) => isObjectKey(key)).length;
    const names = group.flatMap(({ key }) =>
      isObjectKey(key) ? [] : splitGitKey(key)[1].split("/", 1)
    );
    const parts = [
      ...new Set(names.sort()),
      ...objects > 0 ? [plural(objects, "object file")] : [],
    ];
    // "delete .git" is said only of all of it.
    const whole = [...group, ...folders].find(({ key }) => key === folder);
    const verb = whole ? verbOf(whole) : "revert";
    const detail = parts.join() && ` (${shortList(parts, 6).join(", ")})`;
    return `${verb.padEnd(7)} ${printableLine(pathOf(folder) + detail)}`;
  });
}

/** What differs from the base, and is no part of the plan or its exceptions. */
export function sparedBy(plan: UndoPlan, only: string[]): string[] {
  const { since, files, refs, builtOn, moves } = plan;
  const named = new Set([
    ...[...files, ...refs, ...builtOn].map(({ key }) => key),
    ...[...plan.inUse, ...plan.elsewhere, ...plan.blocked.map(([key]) => key)],
  ]);
  const moved = new Set(moves.map(({ from }) => from));
  return [...workChanges(since), ...ownRefChanges(since)].map(({ key }) => key).filter((key) =>
    !named.has(key) && !lineage(key).some((up) => moved.has(up)) &&
    (only.length === 0 || lineage(key).some((up) => only.includes(up)))
  );
}

/** What the undo leaves as it is, and why: a heading and its lines for each. */
export function describeExceptions(
  project: Project,
  scope: Scope,
  plan: UndoPlan,
  only: string[],
): string[] {
  const { notes } = plan.since;
  const all = suggest(project, `undo ${scope.base.id}`);
  const hasTurns = scope.spans.some(({ turn }) => turn > 0);
  const why = hasTurns ? "they changed at another time" : "the sandbox did not change them";
  const newlyLeftOut = leftOutIn(notes.after).filter(({ key, reason }) =>
    reason !== "special" && !whyLeftOut(notes.before, key) &&
    plan.moves.every(({ from }) => from !== key)
  );
  const sections: [string, string[]][] = [
    [
      `Kept, as ${why} (${all} would undo these too):`,
      scope.isWhole ? [] : sparedBy(plan, only).map(nameOf),
    ],
    [
      "Kept with the sandbox's commits in them, as you have moved them on since:",
      plan.builtOn.map(({ key, before }) =>
        nameOf(key) + (before ? ` (was at ${short(before)})` : "")
      ),
    ],
    ["Kept, as they must fit the branch that is checked out now:", plan.elsewhere.map(nameOf)],
    ["Kept, as other worktrees are on them:", plan.inUse.map(nameOf)],
    ["Kept, as checkpoints leave them out:", newlyLeftOut.map(describeLeftOut)],
    [
      "Gone, and the checkpoint left them out:",
      plan.losses.filter((loss) => !isSurprising(loss)).map(describeLeftOut),
    ],
    [
      "Not restored, as a sandbox wrote them and the host's git would obey them:",
      plan.withheld.map(nameOf),
    ],
  ];
  return sections.filter(([, lines]) => lines.length > 0)
    .map(([heading, lines]) => [heading, ...shortList(lines, 8)].join("\n"));
}
