// The releases that `deno task freeze` has kept in tests/fixtures/releases.

import assert from "node:assert/strict";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { parse } from "yaml";
import { ROOT } from "../../scripts/bundle.ts";
import { list } from "../../src/host/files.ts";

const FOLDER = join(ROOT, "tests/fixtures/releases");

/** Each has its `name`, `commit` and `frozenAt`, and `read` gives one of its fixtures. */
export const RELEASES = list(FOLDER).filter(({ isDirectory }) => isDirectory).map(({ name }) => {
  const read = (fixture) => parse(Deno.readTextFileSync(join(FOLDER, name, `${fixture}.yaml`)));
  return { name, read, ...read("release") };
});
assert.ok(RELEASES.length > 0, `${FOLDER} holds no release`);

/** Today's data may have more keys and more items than the frozen, in any order. */
export function assertKept(today, frozen) {
  const gone = lost(today, frozen, "");
  assert.ok(gone.length === 0, `Lost:\n${gone.join("\n")}\nToday's is: ${JSON.stringify(today)}`);
}

function lost(today, frozen, path) {
  if (Array.isArray(frozen) && frozen.length > 0 && Array.isArray(today)) {
    return frozen.filter((item) => today.every((other) => lost(other, item, path).length > 0))
      .map((item) => `${path}[]: ${JSON.stringify(item)}`);
  }
  if (frozen?.constructor === Object && today?.constructor === Object) {
    return Object.keys(frozen).flatMap((key) => lost(today[key], frozen[key], `${path}.${key}`));
  }
  return isDeepStrictEqual(today, frozen) ? [] : [`${path}: ${JSON.stringify(frozen)}`];
}
