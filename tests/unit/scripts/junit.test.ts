import assert from "node:assert/strict";
import { readReport } from "../../../scripts/junit.ts";
import { run } from "../../../src/host/process.ts";

const TESTS = `
  Deno.test("passes", () => {});
  Deno.test.ignore("is skipped", () => {});
  Deno.test("a <b>", (t) => t.step("step", () => { throw new Error("x & 'y'"); }));
  Deno.test("throws elsewhere", () => new Promise(() => setTimeout(() => { throw "late"; })));
`;

Deno.test("a report gives the count, and each failure with its words", async () => {
  const cwd = Deno.makeTempDirSync();
  try {
    Deno.writeTextFileSync(`${cwd}/a.test.js`, TESTS);
    await run(Deno.execPath(), ["test", "--junit-path=report.xml"], { cwd });
    const { passed, failures } = readReport(Deno.readTextFileSync(`${cwd}/report.xml`));
    assert.equal(passed, 1);
    const names = failures.map((failure) => failure.split("\n")[0].trim());
    assert.deepEqual(names.sort(), ["a <b>", "a <b> > step", "throws elsewhere"]);
    assert.match(failures.join(), /Error: x & 'y'/);
  } finally {
    Deno.removeSync(cwd, { recursive: true });
  }
});
