// A build's interface as lists of lines. A later build may add lines, and must take none away.

import { outputOf, type World } from "./world.ts";

/** Each command with its arguments, and each flag after its command, as the help gives them. */
export async function commandsOf(world: World, path: string[] = []): Promise<string[]> {
  const help = await outputOf(world, [...path, "--help"]);
  const termsUnder = (heading: string) => {
    const section = help.split(`\n${heading}:\n`)[1]?.split("\n\n")[0] ?? "";
    // What the help calls a value is no promise.
    return [...section.matchAll(/^ {2}(\S.*?)(?: {2}|$)/gm)]
      .map(([, term = ""]) => term.replace(/KEY\[=VALUE\]|[A-Z][A-Z_]*/g, "X"));
  };
  const commands = termsUnder("Commands").filter((term) => !term.startsWith("help"));
  const flags = termsUnder("Options").filter((term) => !term.endsWith("--help"));
  const below = commands.map((term) => commandsOf(world, [...path, term.split(" ")[0]!]));
  const own = [...flags, ...commands].map((term) => ["asylum", ...path, term].join(" "));
  return [...own, ...(await Promise.all(below)).flat()];
}

interface Schema {
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  anyOf?: Schema[];
  enum?: unknown[];
}

/** Each key of a config's JSON Schema, and each word that a key takes. */
export function configKeysOf(schema: Schema, path: string[] = []): string[] {
  const { properties = {}, additionalProperties: named, items, anyOf = [] } = schema;
  const keys = Object.entries({ ...properties, ...typeof named === "object" && { "*": named } });
  return [
    ...new Set([
      ...(schema.enum ?? []).map((word) => `${path.join(".")}: ${word}`),
      ...[...anyOf, ...items ? [items] : []].flatMap((form) => configKeysOf(form, path)),
      ...keys.flatMap(([key, inner]) => [
        [...path, key].join("."),
        ...configKeysOf(inner, [...path, key]),
      ]),
    ]),
  ];
}

/** The path and the type of each value, like `.ports[].host: number`. */
export function keysOf(data: unknown, path = ""): string[] {
  if (Array.isArray(data)) return [...new Set(data.flatMap((item) => keysOf(item, `${path}[]`)))];
  if (data === null) return [`${path}: null`];
  if (typeof data !== "object") return [`${path}: ${typeof data}`];
  return Object.entries(data).flatMap(([key, value]) => keysOf(value, `${path}.${key}`));
}
