// The lines of a `.env`, as dotenv libraries and Compose read them. Nothing is filled in here.
// Node's parser would cost 15 ms to load, and skips mistakes silently.

import { FORMS } from "../values/names.ts";
import { UNDECODABLE } from "./decode.ts";

export interface Assignment {
  name: string;
  /** What stands between the quotes, with its escapes. */
  written: string;
  quote: "" | '"' | "'" | "`";
}

interface Dotenv {
  /** In the file's order. A name may come more than once. */
  assignments: Assignment[];
  /** Lines that were left out. A reason never quotes the line, which may be part of a key. */
  skipped: { line: number; reason: string }[];
}

const BLANK = /[^\S\n]*(?:#[^\n]*)?(?:\n|$)/y;
const NAME = /[^\S\n]*(?:export[^\S\n]+)?([^\s=:#]+)[^\S\n]*(?:=|:(?=\s))/y;
const QUOTED = /[^\S\n]*(?:"((?:\\[^]|[^"\\])*)"|'((?:'\\''|[^'])*)'|`([^`]*)`)/y;
const REST_OF_LINE = /([^\n]*)\n?/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

export function parseDotenv(text: string): Dotenv {
  const result: Dotenv = { assignments: [], skipped: [] };
  let [at, line] = [0, 1];

  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) [at, line] = [pattern.lastIndex, line + match[0].split("\n").length - 1];
    return match;
  }

  /** Undefined if a quote opens and never closes. */
  function value(): Omit<Assignment, "name"> | undefined {
    const start = [at, line] as const;
    const [quoted, double, single, backtick] = take(QUOTED) ?? [];
    if (quoted && take(BLANK)) {
      const quote = quoted.at(-1) as Assignment["quote"];
      return { written: (double ?? single ?? backtick)!, quote };
    }
    [at, line] = start;
    const rest = take(REST_OF_LINE)![1]!;
    if (/^\s*(["'])(?!.*\1)/.test(rest)) return undefined;
    return { written: rest.split(/\s#/, 1)[0]!.trim(), quote: "" };
  }

  while (at < text.length) {
    if (take(BLANK)) continue;
    const first = line;
    const name = take(NAME)?.[1];
    const content = name === undefined ? void take(REST_OF_LINE) : value();
    const reason = faultIn(name, content?.written);
    if (reason) result.skipped.push({ line: first, reason });
    else result.assignments.push({ name: name!, ...content! });
  }
  return result;
}

/** A value, or a part of one, with its escapes undone. */
export function unescaped({ written, quote }: Omit<Assignment, "name">): string {
  if (quote === "'") return written.replaceAll(`'\\''`, "'");
  if (quote !== '"') return written;
  return written.replace(/\\([nrt"\\$])/g, (_, letter) => ESCAPES[letter] ?? letter);
}

function faultIn(name?: string, value?: string): string | undefined {
  if (name === undefined) return "it is not NAME=VALUE";
  if (!FORMS.variable.pattern.test(name)) return "a name holds only letters, digits and _";
  if (value === undefined) return "its quote is not closed";
  if (value.includes(UNDECODABLE)) return "it is not UTF-8; save the file as UTF-8";
  if (value.includes("\0")) return "it holds a NUL character";
  return undefined;
}
