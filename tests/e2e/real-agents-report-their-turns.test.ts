// The real agents, with dummy keys and the scripted model.

import assert from "node:assert/strict";
import { oneTurn, READY, say, startModel } from "../support/model.ts";
import { openTerminal } from "../support/tmux.ts";
import { succeeded, until, World } from "../support/world.ts";

const NOTICE = /The user ran `asylum undo`, which took back the changes made for \\"SECOND/;

for (const agent of ["claude", "gemini", "codex"]) {
  Deno.test(`undo --prompt takes back only the second of ${agent}'s prompts`, async (t) => {
    await using world = await World.create({ config: { network: "off" } });
    await world.gitInit();
    const model = await startModel(world);

    async function twoPrompts(prefix, prompt) {
      const [first, mine, second] = ["first", "mine", "second"].map((name) => `${prefix}-${name}`);
      await prompt(`FIRST RUN<<touch ${first}>>`);
      world.write(mine, "");
      await prompt(`SECOND RUN<<touch ${second}>>`);
      assert.match(succeeded(await world.asylum(["log"])), /1 file +"SECOND[^]*1 file +"FIRST/);

      const undone = await world.asylum(["undo", "--prompt", "--yes"]);
      succeeded(undone);
      assert.match(undone.stderr, new RegExp(`ago\\):\n +delete +${second}\n`));
      assert.deepEqual([first, mine, second].map((name) => world.exists(name)), [
        true,
        true,
        false,
      ]);

      await model.requests();
      await prompt("THIRD");
      const sent = (await model.requests()).map(({ raw }) => raw).join("\n");
      assert.match(sent, new RegExp(`${NOTICE.source}[^"]*${second}`));
    }

    await t.step(
      "without a terminal",
      () =>
        twoPrompts("piped", async (text) => succeeded(await world.asylum(oneTurn(agent, text)))),
    );

    await t.step("in a terminal, from a second one", async () => {
      await using terminal = await openTerminal(world, ["-n", "-a", agent]);
      await terminal.waitFor(READY[agent]);
      // The answer is on the screen a moment before the turn's end is reported.
      const isWaiting = async () => !/"working"/.test(await statesOf(world));
      await twoPrompts("typed", async (text) => {
        await say(terminal, text);
        await until("the turn's end", isWaiting);
      });
    });
  });
}

async function statesOf(world) {
  const script = 'cat "$0"/projects/*/checkpoints/actors/*.json';
  return (await world.exec(["sh", "-c", script, world.stateDir])).stdout;
}
