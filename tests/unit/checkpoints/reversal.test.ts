import assert from "node:assert/strict";
import * as fc from "fast-check";
import { historiesOf, rewind } from "../../../src/checkpoints/steps.ts";
import { stepBack } from "../../../src/checkpoints/undo/branches.ts";
import { withoutChange } from "../../../src/checkpoints/undo/git-config.ts";
import { mergeHunks } from "../../../src/checkpoints/undo/line-merge.ts";

Deno.test("changes go back newest first, as far as nobody has built on them", () => {
  const changes = [[1, 2], [2, 3], [4, 5]].map(([before, after]) => ({ key: "k", before, after }));
  const history = historiesOf(changes).get("k");
  assert.deepEqual(history.map(({ before, after }) => [before, after]), [[1, 3], [4, 5]]);
  assert.deepEqual([5, 3, 6].map((now) => rewind(history, now)), [4, 1, 6]);
  assert.equal(historiesOf([changes[0], { key: "k", before: 2, after: 1 }]).size, 0);
});

Deno.test("undo wins the lines that both have changed, and no others", async () => {
  const changes = fc.array(fc.tuple(fc.boolean(), fc.boolean()), { maxLength: 12 });
  await fc.assert(
    fc.property(changes, (lines) => {
      // As git reports them: neighbouring lines are one hunk.
      const hunks = (side, word) =>
        [...lines.map((line) => Number(line[side])).join("").matchAll(/1+/g)].map((run) => ({
          ...{ start: run.index, end: run.index + run[0].length },
          lines: [...run[0]].map(() => `${word}\n`),
        }));
      const merged = mergeHunks(lines.map(() => "base\n"), hunks(0, "undo"), hunks(1, "user"));
      const expected = lines.map(([undo, user]) => `${undo ? "undo" : user ? "user" : "base"}\n`);
      assert.equal(merged.text, expected.join(""));
      assert.equal(merged.isLost, lines.some(([undo, user]) => undo && user));
    }),
    { seed: 1 },
  );
});

Deno.test("a line that the user adds after the agent's stays on a line of its own", () => {
  const undoing = [{ start: 0, end: 2, lines: ["old"] }];
  const { text } = mergeHunks(["a\n", "b\n"], undoing, [{ start: 2, end: 2, lines: ["user\n"] }]);
  assert.equal(text, "old\nuser\n");
});

Deno.test("a setting goes back unless the user has set it since", () => {
  const before = [["a.x", "old"], ["a.y", "old"], ["a.gone", "old"]];
  const after = [["a.x", "agent"], ["a.y", "agent"], ["a.new", "agent"]];
  const now = [["a.x", "agent"], ["a.y", "user"], ["a.new", "agent"], ["a.mine", "user"]];
  assert.deepEqual(withoutChange(now, before, after).map((s) => s.join("=")).sort(), [
    "a.gone=old",
    "a.mine=user",
    "a.x=old",
    "a.y=user",
  ]);
});

Deno.test("a switch of branches is taken back only if the user has moved neither", () => {
  const on = (branch, tips) => ({
    head: `ref: ${branch}`,
    refs: new Map(Object.entries(tips).map(([name, digit]) => [name, `${digit}`.repeat(40)])),
  });
  const move = { before: on("main", { main: 1 }), after: on("side", { main: 1, side: 2 }) };
  for (
    const [now, earlier, keptBranch] of [
      [move.after, move.before],
      [on("side", { main: 1, side: 3 }), on("side", { main: 1, side: 3 })],
      [on("side", { main: 3, side: 2 }), on("side", { main: 3, side: 2 }), "side"],
      [on("main", { main: 3, side: 2 }), on("main", { main: 3 })],
    ]
  ) {
    const result = stepBack(now, move);
    assert.deepEqual([result.earlier, result.keptBranch], [earlier, keptBranch]);
  }
});
