// The only module that imports the TOML library. The library checks the syntax and decodes strings,
// but keeps neither positions nor the spelling of numbers, so a scan of the valid text adds those.
// toml-eslint-parser keeps both, but has no depth limit and overflows the stack on a long string.

import { parse, stringify, TomlError } from "smol-toml";
import { attempt } from "../../host/errors.ts";
import { fold, LineError } from "../mistakes.ts";
import { type Edit, endLine, lineEnd, lineFinder } from "./decode.ts";
import { child, DEPTH_LIMIT, tooDeep, type Tree } from "./tree.ts";

type Table = Extract<Tree, { kind: "map" }>;

/** Where a `[header]` or a `key = value` stands in the text. */
interface Span {
  kind: "header" | "pair";
  path: string[];
  start: number;
  valueStart: number;
  end: number;
}

const SPACE = /(?:\s|#[^\n]*)*/y;
const STRING = /"""(?:\\[^]|[^\\])*?"{3,5}|'''[^]*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'/y;
const BARE_KEY = /[\w-]+/y;
const BARE_VALUE = /[^,\]}#\n]*[^,\]}#\s]/y;

export function parseToml(text: string): Tree {
  return scanToml(text).root;
}

/** For another program's file, whose mistakes are not ours to report: undefined if it has any. */
export function tomlData(text: string): unknown {
  return attempt(() => parse(text), TomlError);
}

/** The reverse of `tomlData`. */
export function tomlText(data: unknown): string {
  return stringify(data);
}

function scanToml(text: string): { root: Tree; spans: Span[] } {
  checkSyntax(text);
  const lineAt = lineFinder(text);
  const root: Table = { kind: "map", line: 1, entries: [] };
  const spans: Span[] = [];
  let at = 0;

  function take(pattern: RegExp): string | undefined {
    SPACE.lastIndex = at;
    pattern.lastIndex = at + SPACE.exec(text)![0].length;
    const match = pattern.exec(text)?.[0];
    if (match !== undefined) at = pattern.lastIndex;
    return match;
  }

  function nextOffset(): number {
    take(/(?:)/y);
    return at;
  }

  function key(): string[] {
    const names = [];
    do names.push(take(BARE_KEY) ?? unquote(take(STRING)!)); while (take(/\./y));
    return names;
  }

  function pair(table: Table, parent: string[]): void {
    const start = nextOffset();
    const names = key();
    const [path, line] = [[...parent, ...names], lineAt(start)];
    take(/=/y);
    const valueStart = nextOffset();
    const entry = { name: names.at(-1)!, line, value: value(path) };
    descend(table, names.slice(0, -1), line).entries.push(entry);
    spans.push({ kind: "pair", path, start, valueStart, end: at });
  }

  function value(path: string[]): Tree {
    const line = lineAt(nextOffset());
    if (path.length > DEPTH_LIMIT) throw tooDeep(line);
    if (take(/\[/y)) {
      const items = [];
      for (; !take(/\]/y); take(/,/y)) items.push(value([...path, ""]));
      return { kind: "list", line, items };
    }
    if (take(/\{/y)) {
      const table: Table = { kind: "map", line, entries: [] };
      for (; !take(/\}/y); take(/,/y)) pair(table, path);
      return table;
    }
    const string = take(STRING);
    return { kind: "text", line, text: string ? unquote(string) : take(BARE_VALUE)!, quoted: true };
  }

  let [table, path] = [root, [] as string[]];
  while (nextOffset() < text.length) {
    const start = at;
    if (take(/\[\[?/y)) {
      path = key();
      take(/\]\]?/y);
      if (path.length > DEPTH_LIMIT) throw tooDeep(lineAt(start));
      table = descend(root, path, lineAt(start));
      spans.push({ kind: "header", path, start, valueStart: at, end: at });
    } else pair(table, path);
  }
  return { root, spans };
}

/** The table at `names`, made where it is missing. No setting is an array of tables. */
function descend(table: Table, names: string[], line: number): Table {
  for (const name of names) {
    let next = child(table, name);
    if (next?.kind !== "map") {
      next = { kind: "map", line, entries: [] };
      table.entries.push({ name, line, value: next });
    }
    table = next;
  }
  return table;
}

function unquote(literal: string): string {
  return parse(`text = ${literal}`).text as string;
}

function checkSyntax(text: string): void {
  try {
    parse(text, { integersAsBigInt: true, maxDepth: DEPTH_LIMIT * 2 });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the message quotes the file, which may hold values that must not be shown.
    const reason = error.message.split("\n")[0]!.replace("Invalid TOML document: ", "");
    if (reason.includes("nested")) throw tooDeep(error.line);
    throw new LineError(
      error.line,
      `this is not valid TOML: ${reason}.`,
      'Write `key = "text"`, with quotes around all but numbers, true and false.',
    );
  }
}

export const editToml: Edit = (text, section, name, value) => {
  const spans = scanToml(text).spans.filter(({ path }) => fold(path[0]!) === section);
  const splice = (start: number, end: number, part: string) =>
    text.slice(0, start) + part + text.slice(end);
  const literal = `'''\n${value}'''`;
  const existing = spans.find(({ path }) => path[1] === name);
  if (existing && value !== undefined) return splice(existing.valueStart, existing.end, literal);
  if (existing) {
    const separator = text.slice(existing.end).match(/^[ \t]*(,[ \t]*|\n)?/)![0];
    return splice(existing.start, existing.end + separator.length, "");
  }
  if (value === undefined) return text;

  const [entry, last] = [`${name} = ${literal}`, spans.at(-1)];
  if (!last) return `${endLine(text)}${text && "\n"}[${section}]\n${entry}\n`;
  if (last.kind === "pair" && last.path.length === 1) {
    const inside = last.valueStart + 1;
    return splice(inside, inside, spans.length > 1 ? ` ${entry},` : ` ${entry} `);
  }
  const prefix = spans.some(({ kind }) => kind === "header") ? "" : `${last.path[0]}.`;
  const end = lineEnd(text, last.end);
  return `${endLine(text.slice(0, end))}${prefix}${entry}\n${text.slice(end)}`;
};
