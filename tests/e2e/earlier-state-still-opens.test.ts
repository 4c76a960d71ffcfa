// The questions, and each release's own answers, are in its answers.yaml.

import assert from "node:assert/strict";
import { ask } from "../../scripts/freeze/ask.ts";
import { thaw } from "../../scripts/freeze/state.ts";
import { assertKept, RELEASES } from "../support/frozen.ts";
import { succeeded, World } from "../support/world.ts";

for (const { name, frozenAt, read } of RELEASES) {
  Deno.test(`in the state folder that ${name} wrote`, async (t) => {
    const files = { ...read("files"), ...read("repositories") };
    for (const [promise, questions] of Object.entries(read("answers"))) {
      await t.step(promise, async () => {
        await using world = await World.create();
        const places = await thaw(world, files, frozenAt);
        for (const question of places.fill(questions)) {
          const answer = await ask(world, question);
          if (question.keep) assertKept(answer, question.answer);
        }
        // asylum sets aside a state file that it cannot read, and goes on without it.
        assert.equal(succeeded(await world.exec(["find", world.home, "-name", "*.corrupt"])), "");
      });
    }
  });
}
