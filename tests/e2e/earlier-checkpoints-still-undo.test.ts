// Each frozen release takes the checkpoints, and today's build must answer as it does.

import assert from "node:assert/strict";
import { commandOf, releaseBundle } from "../../scripts/freeze/bundle.ts";
import { assertKept, RELEASES } from "../support/frozen.ts";
import { gitState, picture } from "../support/review.ts";
import { agent, SHELL_AGENT, succeeded, World } from "../support/world.ts";

for (const { name, commit } of RELEASES) {
  Deno.test(`checkpoints that ${name} took list, diff and undo as they did`, async () => {
    const earlier = commandOf(await releaseBundle(commit));
    await using world = await World.create({ config: SHELL_AGENT });
    const ask = async (command, ...args) => succeeded(await world.exec([...command, ...args]));
    await world.gitInit();
    for (const script of ["echo 1 >one", "echo 2 >two; git add two; git commit -qm two; rm one"]) {
      await ask(earlier, ...agent(script));
      await world.settled();
    }
    world.write("mine", "later");

    const [theirs, ours] = [earlier, world.command].map((command) => (...args) =>
      ask(command, ...args)
    );
    const log = JSON.parse(await theirs("log", "--json"));
    assert.equal(log.length, 3);
    assertKept(JSON.parse(await ours("log", "--json")), log);
    for (const args of [[], ["1"], ["--stat"]]) {
      assert.equal(await ours("diff", ...args), await theirs("diff", ...args));
    }

    const state = async () => [picture(world.project, /^\.git$/), await gitState(world)];
    await ask(["cp"], "-a", world.home, `${world.dir}/before`);
    await theirs("undo", "--yes");
    const expected = await state();
    await ask(
      ["sh", "-c"],
      'find "$0" "$1" -mindepth 1 -delete; cp -a "$2"/. "$HOME"',
      world.project,
      world.stateDir,
      `${world.dir}/before`,
    );
    await ours("undo", "--yes");
    assert.deepEqual(await state(), expected);
    assert.deepEqual(["one", "two", "mine"].map((file) => world.exists(file)), [true, false, true]);
  });
}
