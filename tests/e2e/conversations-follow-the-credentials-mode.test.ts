// The real agents, with dummy keys and the scripted model.

import assert from "node:assert/strict";
import { join } from "node:path";
import { conversationFolder } from "../../src/agents/claude.ts";
import { oneTurn, startModel } from "../support/model.ts";
import { succeeded, World } from "../support/world.ts";

const AGENTS = ["claude", "gemini", "codex"];

Deno.test("each agent goes on with its conversation from inside to outside and back", async () => {
  await using world = await World.create({ config: { network: "off" } });
  await world.gitInit();
  world.write("../.claude/CLAUDE.md", "@STYLE.md");
  world.write("../.claude/STYLE.md", "OWN_STYLE");
  const memory = `agents/claude/projects/${conversationFolder(world.project)}/memory/MEMORY.md`;
  world.write(join(world.stateDir, memory), "REMEMBERED");

  /** What each agent sent to the model with its prompt. */
  async function turns(mode, prompt, thenAfresh) {
    const flags = ["--credentials", mode];
    const model = await startModel(world, flags);
    const outcomes = await Promise.all(
      AGENTS.map((agent) => world.asylum([...flags, ...oneTurn(agent, `${prompt}_${agent}`)])),
    );
    for (const outcome of outcomes) succeeded(outcome);
    if (thenAfresh) {
      succeeded(await world.asylum([...flags, "-n", ...oneTurn("codex", thenAfresh)]));
    }
    const requests = (await model.requests()).map(({ raw }) => raw);
    assert.doesNotMatch((await model.end()).stderr, /conversations/);
    await world.settled();
    const sentBy = (agent) => requests.filter((raw) => raw.includes(`${prompt}_${agent}`)).join();
    return Object.fromEntries(AGENTS.map((agent) => [agent, sentBy(agent)]));
  }

  await turns("inside", "FIRST");
  const outside = await turns("outside", "SECOND", "AFRESH");
  for (const agent of AGENTS) assert.ok(outside[agent].includes(`FIRST_${agent}`), agent);
  assert.ok(world.exists(join(world.stateDir, "brokered", memory)));
  assert.ok(outside.claude.includes("OWN_STYLE"));
  const inside = await turns("inside", "THIRD");
  // Codex's database inside knows only the first conversation.
  assert.ok(inside.codex.includes("AFRESH") && !inside.codex.includes("FIRST_codex"));
  for (const agent of ["claude", "gemini"]) {
    assert.ok(new RegExp(`FIRST_${agent}.*SECOND_${agent}`).test(inside[agent]), agent);
  }
  assert.equal(world.read(join(world.stateDir, memory)), "REMEMBERED");
});

Deno.test("the warning about a hook goes by the folder that the sandbox has", async () => {
  await using world = await World.create({ config: { network: "off" } });
  await world.hold(["--credentials", "outside"]);
  const hooks = { Stop: [{ hooks: [{ type: "command", command: "sh ~/.claude/stop.sh" }] }] };
  world.write("../.asylum/brokered/agents/claude/settings.json", JSON.stringify({ hooks }));
  world.write("../.asylum/agents/claude/stop.sh", "");
  const advice =
    /hook needs ~\/.claude\/stop.sh[^]*Copy it into ~\/.asylum\/brokered\/agents\/claude/;
  assert.match((await world.asylum(["--", "--version"])).stderr, advice);
  assert.match((await world.asylum(["doctor"])).stdout, advice);
});
