// Walks a file's tree beside the schema, and gives the settings that it holds.

import * as v from "valibot";
import { UsageError } from "../host/errors.ts";
import { UNDECODABLE } from "./formats/decode.ts";
import { type Entry, isEmpty, type Tree } from "./formats/tree.ts";
import type { Origin, Setting } from "./layers.ts";
import { fold, LineError, nearest, quote } from "./mistakes.ts";
import { type Schema, traitsOf } from "./schema.ts";

const SETTINGS_LIMIT = 5000;

export function readSettings(tree: Tree, schema: Schema, file: Origin): Setting[] {
  let count = 0;

  function walk(tree: Tree, outer: Schema, key: string[]): Setting[] {
    const schema = outer.wrapped ?? outer;
    const traits = traitsOf(schema);
    const setting = (value: unknown, written: Setting["written"], { line }: Tree): Setting => {
      if (++count > SETTINGS_LIMIT) {
        throw mistake(line, key, `the limit is ${SETTINGS_LIMIT} values a file.`, "Remove some.");
      }
      const isItem = !!schema.item && !traits.whole;
      return { key, isItem, value, written, origin: { ...file, line } };
    };
    if (isEmpty(tree) && !traits.verbatim) return [];
    if (traits.shorthand && tree.kind === "text") {
      return walk(tree, schema.entries![traits.shorthand]!, [...key, traits.shorthand]);
    }
    if (schema.entries || schema.value) {
      return membersOf(tree, schema, key).flatMap(({ name, value }) =>
        walk(value, schema.value ?? schema.entries![name]!, [...key, name])
      );
    }
    if (!schema.item) {
      const { value, text } = scalar(tree, schema, key);
      return [setting(value, text, tree)];
    }
    if (traits.whole) {
      const words = wordsOf(tree, key).map((word) => scalar(word, schema.item!, key));
      return [setting(words.map(({ value }) => value), words.map(({ text }) => text), tree)];
    }
    const items = tree.kind === "list" ? tree.items : [tree];
    return items.filter((item) => item.kind !== "text" || item.text !== "").flatMap((item) => {
      const { value, text } = scalar(item, schema.item!, key);
      // A range of ports is one entry but several values.
      return [value].flat().map((one) => setting(one, text, item));
    });
  }
  return walk(tree, schema, []);
}

function mistake(line: number, key: string[], cause: string, nextStep: string): LineError {
  return new LineError(line, key.length > 0 ? `${key.join(".")}: ${cause}` : cause, nextStep);
}

function scalar(tree: Tree, schema: Schema, key: string[]): { value: unknown; text: string } {
  const fail = (cause: string, nextStep: string) => mistake(tree.line, key, cause, nextStep);
  if (tree.kind !== "text") {
    throw fail(
      `expected one value, but this is a ${tree.kind}.`,
      'If it is meant as text, put it in quotes: { } [ ] and ": " have a meaning without them.',
    );
  }
  if (tree.text.includes(UNDECODABLE)) throw fail("this is not UTF-8.", "Save the file as UTF-8.");
  if (tree.text.includes("\0")) throw fail("this holds a NUL character.", "Remove it.");
  const text = traitsOf(schema).verbatim ? tree.text : tree.text.trim();
  try {
    return { value: v.parse(schema, text), text };
  } catch (error) {
    throw error instanceof UsageError ? fail(error.message, error.nextStep) : error;
  }
}

/** A command may be written as one line, as long as it needs no shell to be understood. */
function wordsOf(tree: Tree, key: string[]): Tree[] {
  if (tree.kind !== "text") return tree.kind === "list" ? tree.items : [tree];
  if (/["'`\\|&;<>]/.test(tree.text)) {
    throw mistake(
      tree.line,
      key,
      "no shell reads this line, so its quotes and operators would not work.",
      'Write a list of arguments, like [sh, -c, "a && b"].',
    );
  }
  return (tree.text.match(/\S+/g) ?? []).map((text) => ({ ...tree, text }));
}

/** A map's entries, with each key in its canonical spelling. */
function membersOf(tree: Tree, schema: Schema, key: string[]): Entry[] {
  if (tree.kind === "list" && tree.items.length === 0) return [];
  if (tree.kind !== "map") throw notAMap(tree, schema, key);
  const seen = new Map<string, number>();
  return tree.entries.map((entry) => {
    const { line } = entry;
    const name = schema.key
      ? scalar({ kind: "text", line, text: entry.name, quoted: true }, schema.key, key)
        .value as string
      : knownName(entry, schema, key);
    if (seen.has(name)) {
      const cause = `this is already set on line ${seen.get(name)}.`;
      throw mistake(line, [...key, name], cause, "Keep one of the two.");
    }
    seen.set(name, line);
    return { ...entry, name };
  });
}

function notAMap(tree: Tree, schema: Schema, key: string[]): LineError {
  const example = Object.keys(schema.entries ?? {})[0] ?? "NAME";
  const isToml = key.length === 0 && (tree.kind !== "text" || /^[\w-]+ *=/.test(tree.text));
  return mistake(
    tree.line,
    key,
    `expected keys with values, but this is ${tree.kind === "list" ? "a list" : "one value"}.`,
    `Write lines like \`${example}: VALUE\`, with a space after the colon and no dash before.` +
      (isToml ? " A TOML file's name must end in .toml." : ""),
  );
}

function knownName({ name, line }: Entry, schema: Schema, key: string[]): string {
  const entries = schema.entries ?? {};
  if (Object.hasOwn(entries, name)) return name;
  const names = Object.keys(entries);
  const known = names.find((candidate) => fold(candidate) === fold(name));
  if (known) return known;

  const sibling = nearest(name, names);
  // A key that is spelt right but stands one level too high, or is written with a dot.
  const [parent, inner] = names
    .flatMap((outer) => Object.keys(entries[outer]?.wrapped?.entries ?? {}).map((n) => [outer, n]))
    .find(([outer, n]) => [n, `${outer}.${n}`].some((form) => fold(form!) === fold(name))) ?? [];
  throw new LineError(
    line,
    `unknown key ${quote([...key, name].join("."))}.`,
    parent && sibling.edits > 1
      ? `Did you mean "${parent}.${inner}"? Write \`${inner}\` under \`${parent}\`.`
      : sibling.edits <= 3
      ? `Did you mean "${sibling.name}"?`
      : `The nearest is "${sibling.name}". Known here: ${names.join(", ")}.`,
  );
}
