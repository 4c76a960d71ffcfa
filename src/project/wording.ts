import { shellQuote } from "../host/text.ts";
import type { Project } from "./identity.ts";

/** The first few lines, and a count of the rest. */
export function shortList(lines: string[], most: number): string[] {
  if (lines.length <= most + 1) return lines;
  return [...lines.slice(0, most), `and ${lines.length - most} more`];
}

/** A command to suggest, for the same sandbox. */
export function suggest({ branch }: Project, words: string): string {
  return `\`asylum ${branch ? `-b ${shellQuote(branch.name)} ` : ""}${words}\``;
}
