import assert from "node:assert/strict";
import { SourceMap } from "node:module";
import { lostDisposals } from "../../../scripts/disposals.ts";

Deno.test("a `using` that the minifier has inlined is found", () => {
  const source = "using kept = open();\nawait using lost = open();\nuse(lost, kept);";
  // Columns 6 and 12 of the code come from the source's first and third lines.
  const payload = { sources: ["src/a.ts"], sourcesContent: [source], mappings: "MAAM,MAEN" };
  const map = new SourceMap({ version: 3, names: [], ...payload });
  assert.deepEqual(lostDisposals("using a=o();u(o(),a);", map), ["src/a.ts:2"]);
});
