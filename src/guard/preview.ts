// What `guard restore` shows before it asks. All of it may come from the sandbox.

import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import { printableLine } from "../host/text.ts";
import type { Step } from "./restore-plan.ts";
import { type TakenFile, textOf } from "./taken.ts";

/** The lines for those of `steps` that restore something, with every value and text in full. */
export function describeRestore(steps: Step[], short: (path: string) => string): string[] {
  return steps.flatMap((step) => {
    if (step.action !== "restore") return [];
    const { taken, replaces = [] } = step;
    const label = `${taken.id}  ${short(taken.path)}`;
    if (taken.kind === "file") return describeFile(label, taken);
    return [
      `${label}: ${taken.setting.join(" = ")}`,
      ...replaces.map((value) => `    in place of ${value}`),
    ];
  }).map((line) => line.startsWith(TEXT) ? line : printableLine(line));
}

/** Starts each line of a file, so that none can pass for one of ours. */
const TEXT = "    | ";

function describeFile(label: string, { path, content }: TakenFile): string[] {
  const replacing = attempt(() => lstat(path)) ? ", in place of the present one" : "";
  if (!content) return [];
  if ("link" in content) return [`${label}: a link to ${content.link}${replacing}`];
  const lines = (textOf(content) ?? "").replace(/\n$/, "").split("\n");
  return [
    `${label}: ${content.mode & 0o111 ? "an executable file" : "a file"}${replacing}`,
    ...lines.map((line) => `${TEXT}${line}`),
  ];
}
