import { distance } from "fastest-levenshtein";
import { UsageError } from "../host/errors.ts";
import { printableLine } from "../host/text.ts";

/** A mistake on a line of a file. Whoever opened the file adds its name. */
export class LineError extends UsageError {
  constructor(readonly line: number, cause: string, nextStep: string) {
    super(cause, nextStep);
  }
}

/** A value that its grammar refuses. `form` says what would be right. */
export function invalid(text: string, what: string, form: string): UsageError {
  return new UsageError(`${quote(text)} is not ${what}.`, form);
}

/** For a line that was refused: what copying from a web page left on it, which no parser names. */
export function pasteHint(line: string): string | undefined {
  if (/^\s*```/.test(line)) return "Remove the ``` lines, which are Markdown.";
  if (!/^ *\u00a0|[:=-]\u00a0|\u00a0[:=]/.test(line)) return undefined;
  return "This line has a no-break space. Replace it with an ordinary one.";
}

export function quote(text: string): string {
  return `"${printableLine(text.length > 80 ? `${text.slice(0, 77)}...` : text)}"`;
}

/** `Tab_Title`, `tabTitle` and `tab-title` are one key. */
export function fold(name: string): string {
  return name.toLowerCase().replace(/[-_\s]/g, "");
}

/** The candidate that takes the fewest edits to reach, and how many. The first wins a tie. */
export function nearest(word: string, candidates: string[]): { name: string; edits: number } {
  const typed = fold(word).slice(0, 60);
  return candidates
    .map((name) => ({ name, edits: editsBetween(typed, fold(name)) }))
    .reduce((best, next) => next.edits < best.edits ? next : best);
}

/** Levenshtein's, but a word that is the start of the other counts as one edit away. */
function editsBetween(a: string, b: string): number {
  const isStart = Math.min(a.length, b.length) >= 3 && (a.startsWith(b) || b.startsWith(a));
  return isStart && a !== b ? 1 : distance(a, b);
}
