import { pathOf } from "../checkpoints/layout.ts";
import { describeLeftOut } from "../checkpoints/left-out.ts";
import { type Checkpoint, findCheckpoint, readLog } from "../checkpoints/log.ts";
import { Store } from "../checkpoints/store.ts";
import { WorkingState } from "../checkpoints/working-state.ts";
import { ageOf, plural, shortList, table } from "../host/text.ts";
import type { Command } from "./command.ts";
import { projectToReview } from "./review-target.ts";

export const run: Command = async ({ flags }, host) => {
  const { terminal } = host;
  const project = await projectToReview(host, flags);
  if (readLog(project).length === 0) {
    if (flags.json) terminal.printJson([]);
    else terminal.note("No checkpoints yet. One is taken when a sandbox starts.");
    return;
  }

  using store = await Store.open(host, project);
  const log = await WorkingState.log(store);
  const chosen = findCheckpoint(log);
  const leftOutOf = async ({ tree }: Checkpoint) =>
    Object.entries((await store.notesOf(tree)).leftOut);
  if (flags.json) {
    const entries = log.toReversed().map(async (checkpoint) => ({
      id: checkpoint.id,
      takenAt: checkpoint.takenAt,
      occasion: checkpoint.occasion,
      default: checkpoint === chosen,
      changed: checkpoint.changed ?? null,
      leftOut: (await leftOutOf(checkpoint)).map(([key, reason]) => ({
        path: pathOf(key),
        reason,
      })),
    }));
    return terminal.printJson(await Promise.all(entries));
  }

  terminal.print(table([
    ["ID", "AGE", "TAKEN", "THEN A SANDBOX CHANGED"],
    ...log.toReversed().map((checkpoint) => [
      `${checkpoint.id}${checkpoint === chosen ? " *" : ""}`,
      ageOf(checkpoint.takenAt),
      checkpoint.occasion,
      describeChanged(checkpoint),
    ]),
  ]));
  const leftOut = shortList((await leftOutOf(chosen)).map(describeLeftOut), 10);
  const heading = "* is the default for diff and undo.";
  terminal.note([heading + (leftOut.length > 0 ? " It leaves out:" : ""), ...leftOut].join("\n"));
};

function describeChanged({ changed }: Checkpoint): string {
  if (!changed) return "";
  const parts = [
    ...changed.files > 0 ? [plural(changed.files, "file")] : [],
    ...changed.refs > 0 ? [plural(changed.refs, "git ref")] : [],
  ];
  return parts.join(", ") || "git's data";
}
