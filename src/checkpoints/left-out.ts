// Tells the user what undo cannot bring back.

import * as v from "valibot";
import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { StateFile } from "../host/state.ts";
import { printableLine, shortList } from "../host/text.ts";
import type { Project } from "../project/identity.ts";
import { checkpointsPath } from "./activity.ts";
import type { Comparison } from "./compare.ts";
import { pathOf, sourceOf } from "./layout.ts";
import { type Reason, REASONS } from "./policy.ts";
import type { Snapshot } from "./snapshot.ts";

/** False for dependencies, build output and special files, which nobody expects back. */
export function isSurprising([, reason]: [string, Reason]): boolean {
  return !["dependencies", "build", "special"].includes(reason);
}

/** What the earlier snapshot left out, and is not there any more. */
export function lostForGood({ root }: Project, { notes }: Comparison): [string, Reason][] {
  return Object.entries(notes.before.leftOut).filter(([key, reason]) =>
    reason !== "special" && !(key in notes.after.leftOut) &&
    !attempt(() => lstat(sourceOf(root, key)))
  );
}

export function describeLeftOut([key, reason]: [string, Reason]): string {
  return `${printableLine(pathOf(key))} (${REASONS[reason]})`;
}

/** Warns of each path once, when it is first left out. */
export function warnOfLeftOut(host: Host, project: Project, { leftOut }: Snapshot): void {
  const surprises = [...leftOut].filter(isSurprising);
  if (surprises.length === 0) return;
  const schema = v.object({ keys: v.array(v.string()) });
  const file = new StateFile(checkpointsPath(project, "warned.json"), 1, schema);
  const warned = new Set(file.read()?.keys);
  const news = surprises.filter(([key]) => !warned.has(key));
  if (news.length === 0) return;
  host.terminal.warn([
    "Checkpoints leave these out, so undo cannot bring them back:",
    ...shortList(news.map(describeLeftOut), 5),
  ].join("\n"));
  file.write({ keys: surprises.map(([key]) => key) });
}
