import assert from "node:assert/strict";
import { importProblems, importsIn, loadedWith } from "../../../scripts/imports.ts";
import { projectWith } from "../../support/config.ts";

const problems = (graph) => importProblems(new Map(Object.entries(graph)));

Deno.test("types, re-exports and lazy imports all count", () => {
  const text = 'import type { A } from "./a.ts";\nexport { b } from "../host/b.ts";\n' +
    'await import(\n  "./c.ts"\n);\nimport "./d.ts";\nimport * as v from "valibot";';
  assert.deepEqual(importsIn("src/plan/x.ts", text), [
    "src/plan/a.ts",
    "src/host/b.ts",
    "src/plan/c.ts",
    "src/plan/d.ts",
  ]);
});

Deno.test("imports may point down, and into a back end only from its own folder", () => {
  const engine = "src/backends/container/engine/client.ts";
  const allowed = {
    "src/launch/a.ts": ["src/host/b.ts", "src/backends/backend.ts"],
    "src/backends/select.ts": [engine],
    "src/backends/container/start.ts": [engine],
  };
  assert.deepEqual(problems(allowed), []);
  assert.match(problems({ "src/plan/a.ts": ["src/launch/b.ts"] })[0], /higher layer/);
  assert.match(problems({ "src/doctor/a.ts": [engine] })[0], /behind the seam/);
  assert.match(problems({ "src/backends/native/a.ts": [engine] })[0], /behind the seam/);
  assert.match(problems({ "src/new/a.ts": ["src/host/b.ts"] })[0], /in no layer/);
});

Deno.test("a cycle is found within a layer too", () => {
  const [a, b, c] = ["a", "b", "c"].map((name) => `src/host/${name}.ts`);
  assert.deepEqual(problems({ [a]: [b, c], [b]: [c], [c]: [] }), []);
  assert.deepEqual(problems({ [a]: [b], [b]: [c], [c]: [b] }), [`A cycle: ${b} -> ${c} -> ${b}`]);
});

Deno.test("neither a type nor a lazy import is loaded with a file", async () => {
  using place = await projectWith({
    "a.ts": 'import type { T } from "./t.ts";\nimport { type U, b } from "./b.ts";\n' +
      'await import("./lazy.ts");',
    "b.ts": 'export { c } from "./c.ts";',
  });
  assert.deepEqual([...loadedWith(place.host.cwd, "a.ts")], ["a.ts", "b.ts", "c.ts"]);
});
