// What YAML and TOML are both read into. Every scalar stays the text that was typed, so `1.10` and
// `yes` are not changed by a parser's guess at their type; the schema decides what they mean.

import { LineError } from "../mistakes.ts";

export type Tree =
  | { kind: "text"; line: number; text: string; quoted: boolean }
  | { kind: "list"; line: number; items: Tree[] }
  | { kind: "map"; line: number; entries: Entry[] };

export interface Entry {
  name: string;
  line: number;
  value: Tree;
}

export const DEPTH_LIMIT = 16;

export function tooDeep(line: number): LineError {
  return new LineError(
    line,
    `this is nested deeper than the limit of ${DEPTH_LIMIT} levels.`,
    "No setting needs that; flatten it.",
  );
}

/** None unless it is a map. */
export function children(tree: Tree | undefined): Entry[] {
  return tree?.kind === "map" ? tree.entries : [];
}

export function child(tree: Tree | undefined, name: string): Tree | undefined {
  return children(tree).find((entry) => entry.name === name)?.value;
}

export function isEmpty(tree: Tree): boolean {
  return tree.kind === "text" && !tree.quoted && /^(|~|null)$/i.test(tree.text);
}
