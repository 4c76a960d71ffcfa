import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parsePlainArgs } from "../../src/cli/args.ts";
import { COMMANDS } from "../../src/cli/grammar.ts";
import { parseArgs } from "../../src/cli/parse.ts";
import { UsageError } from "../../src/host/errors.ts";

const parse = (line) => parseArgs(line.split(" "));
const word = fc.oneof(
  fc.string(),
  fc.constantFrom("--", "-a", "-p", "-n", "--help", "--version", "--cleanup", "--json", "--admin"),
  fc.constantFrom(...COMMANDS.map(({ name }) => name)),
);
const words = fc.array(word, { maxLength: 6 });
const SEEDED = { seed: 1, numRuns: 400 };

Deno.test("flags count before the subcommand and after it", () => {
  assert.deepEqual(parse("-p 1 -a codex shell -p 2 --admin").flags, {
    port: ["1", "2"],
    agent: "codex",
    admin: true,
  });
});

Deno.test("paths follow --, and an id comes before it", () => {
  const { args, rest } = parse("diff abc --stat -- a -b");
  assert.deepEqual([args, rest], [["abc"], ["a", "-b"]]);
  assert.deepEqual(parse("undo -- a").args, []);
  assert.throws(() => parse("diff abc a"), /put paths after --/);
});

Deno.test("short forms stand for their commands", () => {
  assert.equal(parse("config --json").subcommand, "show");
  assert.deepEqual(parse("--cleanup --caches"), parse("cleanup --caches"));
});

Deno.test("a wrong call names the mistake", () => {
  assert.throws(() => parse("shel"), /Did you mean shell/);
  assert.throws(() => parse("--nope"), /unknown option '--nope'/);
  assert.throws(() => parse("secret"), /one of: set, ls, rm/);
  assert.throws(() => parse("run"), /CMD/);
});

Deno.test("whatever follows CMD belongs to CMD", async () => {
  await fc.assert(
    fc.property(words, (args) => {
      const call = parseArgs(["-n", "run", "-y", "ls", ...args]);
      assert.deepEqual([call.args, call.flags], [["ls", ...args], { new: true, yes: true }]);
    }),
    SEEDED,
  );
});

Deno.test("whatever follows -- goes to the agent verbatim", async () => {
  await fc.assert(
    fc.property(words, (args) => {
      const { command, rest } = parseArgs(["-a", "codex", "--", ...args]);
      assert.deepEqual([command, rest], ["agent", args]);
    }),
    SEEDED,
  );
});

Deno.test("any command line is a call or a usage error, and the quick path agrees", async () => {
  const first = fc.constantFrom([], ["run"], ["--"], ["shell"]);
  await fc.assert(
    fc.property(first, words, (start, others) => {
      const argv = [...start, ...others];
      const plain = parsePlainArgs(argv);
      try {
        const call = parseArgs(argv);
        assert.deepEqual(call, plain ?? call);
      } catch (error) {
        assert.ok(error instanceof UsageError && !plain, error.message);
      }
    }),
    SEEDED,
  );
});
