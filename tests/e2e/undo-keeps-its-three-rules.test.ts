// ASYLUM_TEST_SEEDS="$(seq 100)" plays other timelines.

import assert from "node:assert/strict";
import { ROOT } from "../../scripts/bundle.ts";
import { run } from "../../src/host/process.ts";
import { OPEN_AGENTS } from "../support/open-agent.ts";
import { checkTimeline } from "../support/undo-rules.ts";
import { succeeded, World } from "../support/world.ts";

const SEEDS = Deno.env.get("ASYLUM_TEST_SEEDS")?.match(/\d+/g).map(Number) ??
  [1, 2, 3, 4, 5, 6, 41, 53];

for (const seed of SEEDS) {
  Deno.test(`undo keeps its three rules on timeline ${seed}`, async () => {
    await using world = await World.create({ config: OPEN_AGENTS });
    await checkTimeline(world, seed);
  });
}

/** By what it then does: the rule, a timeline on which that shows, and the edit of its source. */
const BREAKS = {
  "keeps new files": [1, 1, "files.ts", "= change.before;", "= change.before ?? state;"],
  "drops the user's lines": [2, 5, "files.ts", "= merged.state;", "= change.before;"],
  "saves nothing first": [
    3,
    1,
    "carry-out.ts",
    "safety = working",
    "safety = scope.base ?? working",
  ],
  "names no loss": [3, 53, "plan.ts", "losses: fates", "losses: []"],
};

for (const [name, [rule, seed, file, from, to]] of Object.entries(BREAKS)) {
  Deno.test(`the timelines catch an undo that ${name}`, async () => {
    await using world = await World.create({ config: OPEN_AGENTS });
    const copy = Deno.makeTempDirSync({ dir: world.dir });
    const parts = ["src", "scripts", "main.ts", "deno.json", "deno.lock"];
    succeeded(await run("cp", ["-R", ...parts, copy], { cwd: ROOT }));
    const path = `${copy}/src/checkpoints/undo/${file}`;
    assert.ok(world.read(path).includes(from), `${file} has changed, so choose another break`);
    world.write(path, world.read(path).replace(from, to));
    succeeded(await run(Deno.execPath(), ["task", "bundle"], { cwd: copy }));
    world.command = [Deno.execPath(), "run", "-A", "--no-config", `${copy}/dist/asylum.js`];
    await assert.rejects(checkTimeline(world, seed), ({ cause }) => {
      assert.match(cause.message, new RegExp(`^rules? (\\d and )?${rule}`));
      return true;
    });
  });
}
