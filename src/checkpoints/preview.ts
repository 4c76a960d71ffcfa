// An undo's plan, in words.

import { ageOf, plural, printableLine, shortList } from "../host/text.ts";
import { suggest } from "../project/identity.ts";
import { type Change, newlyLeftOut } from "./compare.ts";
import { gitKey, isGitKey, isObjectKey, lineage, pathOf, splitGitKey } from "./layout.ts";
import { describeLeftOut, lostForGood } from "./left-out.ts";
import type { Checkpoint } from "./log.ts";
import { describeRef, holdsRefs } from "./refs.ts";
import type { UndoPlan } from "./undo-plan.ts";
import type { Undo } from "./undo.ts";

const MAX_LINES = 20;

export function describeCheckpoint({ id, occasion, takenAt }: Checkpoint): string {
  return `checkpoint ${id} (${occasion}, ${ageOf(takenAt)} ago)`;
}

export function nameOf(key: string): string {
  if (!holdsRefs(key)) return printableLine(pathOf(key)) || ".";
  const [folder, name] = splitGitKey(key);
  const isNested = folder !== gitKey(".git") && !pathOf(folder).startsWith("/");
  return printableLine(
    describeRef(name) + (isNested ? ` in ${pathOf(folder)}` : ""),
  );
}

/** One list for each verb, so that a thousand restored files cannot hide one deleted. */
export function describePlan(plan: UndoPlan): string[] {
  const files = plan.files.filter(({ key }) => !isGitKey(key));
  const occupied = new Set(files.flatMap(({ key }) => [...lineage(key)]));
  const folders = plan.folders.filter(({ key, before, after }) =>
    !isGitKey(key) && (!occupied.has(key) || (before !== undefined && after !== undefined))
  );
  const line = (change: Change<unknown>, detail = "") => {
    const mark = plan.overlapping.has(change.key)
      ? " (also changed since, outside the sandbox)"
      : "";
    return { verb: verbOf(change), text: nameOf(change.key) + detail + mark, mark };
  };
  const short = (value: string) =>
    printableLine(value.replace(/^ref: (refs\/heads\/)?|(?<=^\w{7})\w{33,}$/g, ""));
  const lines = [
    ...plan.refs.map((ref) =>
      line(ref, ref.before && ref.after ? `: ${short(ref.after)} -> ${short(ref.before)}` : "")
    ),
    ...files.map((file) => line(file)),
    ...folders.map((folder) => line(folder, "/")),
  ].sort((a, b) => b.mark.length - a.mark.length);
  return [
    ...["restore", "revert", "delete"].flatMap((verb) =>
      shortList(lines.flatMap((line) => line.verb === verb ? line.text : []), MAX_LINES)
        .map((text) => `${verb.padEnd(7)} ${text}`)
    ),
    ...describeGitFiles(plan),
  ];
}

function verbOf({ before, after }: Change<unknown>): string {
  return before === undefined ? "delete" : after === undefined ? "restore" : "revert";
}

function describeGitFiles({ files }: UndoPlan): string[] {
  const groups = Map.groupBy(
    files.filter(({ key }) => isGitKey(key)),
    ({ key }) => splitGitKey(key)[0],
  );
  return [...groups].map(([folder, group]) => {
    const verbs = new Set(group.map(verbOf));
    const objects = group.filter(({ key }) => isObjectKey(key)).length;
    const names = group.flatMap(({ key }) =>
      isObjectKey(key) ? [] : splitGitKey(key)[1].split("/", 1)
    );
    const parts = [...new Set(names), ...objects > 0 ? [plural(objects, "object file")] : []];
    const verb = verbs.size === 1 ? [...verbs].join() : "revert";
    const detail = parts.join() && ` (${shortList(parts, 6).join(", ")})`;
    return `${verb.padEnd(7)} ${printableLine(pathOf(folder) + detail)}`;
  });
}

/** What the undo leaves as it is, and why: a heading and its lines for each. */
export function describeExceptions({ working, target, changes, plan, withheld }: Undo): string[] {
  const { project } = working.store;
  const all = suggest(project, `undo ${target.id}`);
  const sections: [string, string[]][] = [
    [
      `Kept, as the sandbox did not change them (${all} would undo these too):`,
      plan.spared.map(nameOf),
    ],
    ["Kept, as other worktrees are on them:", plan.inUse.map(nameOf)],
    ["Kept, as checkpoints leave them out:", newlyLeftOut(changes).map(describeLeftOut)],
    ["Gone, and the checkpoint left them out:", lostForGood(project, changes).map(describeLeftOut)],
    [
      "Not restored, as a sandbox wrote them and the host's git would obey them:",
      withheld.map(nameOf),
    ],
  ];
  return sections.filter(([, lines]) => lines.length > 0)
    .map(([heading, lines]) => [heading, ...shortList(lines, 8)].join("\n"));
}
