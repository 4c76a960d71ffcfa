// Reads an agent's settings in JSON or TOML, and writes them again less some entries. Pure.

import { tomlData, tomlText } from "../config/formats/toml.ts";
import { attempt } from "../host/errors.ts";
import { parseJson } from "../host/state.ts";
import { isRecord } from "./agent.ts";

/** Whether to drop the entry at a path of keys. */
export type EntryTest = (keys: string[], value: unknown) => boolean;

/** Each string is matched too, so that the `//` of an address is not taken for a comment. */
const STRING_OR_COMMENT = /("(?:\\.|[^"\\\n])*"?)|\/\/.*|\/\*[^]*?(?:\*\/|$)/g;
const DEPTH_LIMIT = 64;

/** Undefined if it is in neither format. Gemini allows comments in JSON. */
export function parseSettings(name: string, text: string): unknown {
  // The sandbox can write what overflows a parser's stack.
  return attempt(() => {
    if (name.endsWith(".toml")) return tomlData(text);
    if (!name.endsWith(".json")) return undefined;
    return parseJson(text) ?? parseJson(text.replace(STRING_OR_COMMENT, "$1"));
  });
}

export function settingsText(name: string, data: unknown): string {
  return name.endsWith(".toml") ? tomlText(data) : `${JSON.stringify(data, null, 2)}\n`;
}

export interface Entry {
  keys: string[];
  value: unknown;
}

/** The items of a list all stay, since their places matter. */
export function withoutEntries(data: unknown, isDropped: EntryTest) {
  const dropped: Entry[] = [];
  function filter(value: unknown, above: string[]): unknown {
    if (above.length > DEPTH_LIMIT) throw new Error("it is nested too deeply");
    if (Array.isArray(value)) return value.map((item, at) => filter(item, [...above, `${at}`]));
    if (!isRecord(value) || value instanceof Date) return value;
    return Object.fromEntries(
      Object.entries(value).flatMap(([key, value]) => {
        const keys = [...above, key];
        if (!isDropped(keys, value)) return [[key, filter(value, keys)]];
        dropped.push({ keys, value });
        return [];
      }),
    );
  }
  return { kept: filter(data, []), dropped };
}
