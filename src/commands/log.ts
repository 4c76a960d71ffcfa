import { pathOf } from "../checkpoints/layout.ts";
import { describeLeftOut, leftOutIn } from "../checkpoints/left-out.ts";
import { type Checkpoint, isUndone, readLog, type Span } from "../checkpoints/log.ts";
import { chooseScope } from "../checkpoints/scope.ts";
import { Store } from "../checkpoints/store.ts";
import { WorkingState } from "../checkpoints/working-state.ts";
import { ageOf, plural, shortList, table } from "../host/text.ts";
import type { Command } from "./command.ts";
import { projectToReview } from "./review-target.ts";

export const run: Command = async ({ flags }, host) => {
  const { terminal } = host;
  const project = await projectToReview(host, flags);
  if (readLog(project).checkpoints.length === 0) {
    if (flags.json) terminal.printJson([]);
    else terminal.note("No checkpoints yet. One is taken when a sandbox starts.");
    return;
  }

  using store = await Store.open(host, project);
  const log = await WorkingState.log(store);
  const chosen = chooseScope(log, {}).base;
  const newestFirst = log.checkpoints.toReversed();
  const spansAfter = ({ id }: Checkpoint) => log.spans.filter(({ from }) => from === id);
  const leftOutOf = async ({ tree }: Checkpoint) => leftOutIn(await store.notesOf(tree));
  if (flags.json) {
    const entries = newestFirst.map(async (checkpoint) => ({
      id: checkpoint.id,
      takenAt: checkpoint.takenAt,
      occasion: checkpoint.occasion,
      default: checkpoint === chosen,
      changed: checkpoint.changed ?? null,
      leftOut: (await leftOutOf(checkpoint)).map(({ key, reason, fingerprint }) => ({
        path: pathOf(key),
        reason,
        size: fingerprint?.size ?? null,
      })),
      note: checkpoint.note || null,
      prompts: checkpoint.prompts ?? [],
      changedBy: spansAfter(checkpoint).map((span) => (
        { name: span.name, prompt: span.prompt ?? null, undone: isUndone(span) }
      )),
    }));
    return terminal.printJson(await Promise.all(entries));
  }

  const rows = newestFirst.flatMap((checkpoint) => {
    const spans = spansAfter(checkpoint);
    const [first = "", ...more] = wordsFor(checkpoint, spans);
    return [[
      `${checkpoint.id}${checkpoint === chosen ? " *" : ""}`,
      ageOf(checkpoint.takenAt),
      checkpoint.occasion,
      describeChanged(checkpoint) + (spans.some((span) => isUndone(span)) ? ", undone" : ""),
      first,
    ], ...more.map((words) => ["", "", "", "", words])];
  });
  const hasWords = rows.some((row) => row.at(-1));
  terminal.print(
    table([
      ["ID", "AGE", "TAKEN", "THEN A SANDBOX CHANGED", hasWords ? "PROMPT OR NOTE" : ""],
      ...rows,
    ]),
  );
  const leftOut = shortList((await leftOutOf(chosen)).map(describeLeftOut), 10);
  const heading = "* is the default for diff and undo.";
  terminal.note([heading + (leftOut.length > 0 ? " It leaves out:" : ""), ...leftOut].join("\n"));
};

/** Newest first. A turn that other checkpoints fall in has its prompt beside each. */
function wordsFor({ prompts = [], note }: Checkpoint, spans: Span[]): string[] {
  const all = new Set([...prompts, ...spans.flatMap(({ prompt }) => prompt ?? [])]);
  return [...[...all].reverse().map((prompt) => `"${prompt}"`), ...note ? [note] : []];
}

function describeChanged({ changed }: Checkpoint): string {
  if (!changed) return "";
  const parts = [
    ...changed.files > 0 ? [plural(changed.files, "file")] : [],
    ...changed.refs > 0 ? [plural(changed.refs, "git ref")] : [],
  ];
  return parts.join(", ") || "other data";
}
