// `deno task schema`: writes the JSON Schema that editors use, from the schema that asylum uses.

import * as v from "valibot";
import { configSchema, type Schema, traitsOf } from "../src/config/schema.ts";
import { join } from "../src/host/paths.ts";
import { run } from "../src/host/process.ts";
import { ROOT } from "./bundle.ts";

export const SCHEMA_FILE = join(ROOT, "docs/config.schema.json");

type Json = Record<string, unknown>;

export function jsonSchema(): Json {
  const nowhere = { home: "/", base: "/" };
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "asylum config",
    ...convert(configSchema(nowhere, nowhere)),
  };
}

function convert(outer: Schema): Json {
  const schema = outer.wrapped ?? outer;
  const description = v.getDescription(schema);
  return { ...description && { description }, ...shapeOf(schema) };
}

/** As lenient as the reader: a key may be empty, and one value may stand for a list. */
function shapeOf(schema: Schema): Json {
  const { entries, key, value, item } = schema;
  const { editor, shorthand, suggested } = traitsOf(schema);
  if (entries) {
    const properties = Object.entries(entries).map(([name, inner]) => [name, convert(inner)]);
    const map = {
      type: ["object", "null"],
      properties: Object.fromEntries(properties),
      additionalProperties: false,
    };
    return shorthand ? { anyOf: [convert(entries[shorthand]!), map] } : map;
  }
  if (key && value) {
    const propertyNames = traitsOf(key).editor;
    const map = { type: ["object", "null"], propertyNames, additionalProperties: convert(value) };
    if (!suggested) return map;
    return {
      ...map,
      properties: Object.fromEntries(suggested.map((name) => [name, convert(value)])),
    };
  }
  if (item) return { anyOf: [{ type: ["array", "null"], items: convert(item) }, convert(item)] };
  // asylum reads `17` and `true` as the text that was typed; an editor's parser does not.
  return { type: editor?.enum ? "string" : ["string", "number", "boolean", "null"], ...editor };
}

if (import.meta.main) {
  Deno.writeTextFileSync(SCHEMA_FILE, JSON.stringify(jsonSchema(), null, 2));
  await run(Deno.execPath(), ["fmt", "--quiet", SCHEMA_FILE], { cwd: ROOT });
  console.log(SCHEMA_FILE);
}
