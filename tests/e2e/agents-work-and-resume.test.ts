// The real agents, with dummy keys and the scripted model.

import assert from "node:assert/strict";
import { join } from "node:path";
import { ANSWER, oneTurn, READY, say, startModel, useModel } from "../support/model.ts";
import { openTerminal } from "../support/tmux.ts";
import { succeeded, World } from "../support/world.ts";

const AGENTS = ["claude", "gemini", "codex"];
const config = { network: "off" };

const sent = async (model) => (await model.requests()).map(({ raw }) => raw).join("\n");

for (const agent of AGENTS) {
  Deno.test(`${agent} works on the project, and resumes only there`, async () => {
    await using world = await World.create({ config });
    await world.gitInit();
    world.write("../elsewhere/file", "");
    useModel(world);
    const { uid } = await world.becomeUser();
    const turn = async (model, prompt, flags = [], options) => {
      const outcome = await world.asylum([...flags, ...oneTurn(agent, prompt)], options);
      assert.match(succeeded(outcome), new RegExp(ANSWER));
      return await sent(model);
    };

    const model = await startModel(world);
    const first = await turn(model, "FIRST_PROMPT RUN<<echo by-agent >made>>");
    assert.equal(world.read("made"), "by-agent\n");
    assert.equal(Deno.statSync(world.path("made")).uid, uid);
    assert.match(first, /You are in an asylum sandbox/);
    assert.equal(await world.git(["status", "--short"]), "?? made\n");
    await model.end();

    const later = await startModel(world);
    assert.match(await turn(later, "second"), /FIRST_PROMPT/);
    assert.doesNotMatch(await turn(later, "third", ["-n"]), /FIRST_PROMPT/);

    const options = { cwd: "../elsewhere" };
    const other = await startModel(world, [], options);
    assert.doesNotMatch(await turn(other, "fourth", [], options), /FIRST_PROMPT|third/);
  });
}

Deno.test("in a terminal no dialog comes before the prompt, and agents share the sandbox", async (t) => {
  await using world = await World.create({
    config: { ...config, features: { "session-name": true } },
  });
  await world.gitInit();
  const model = await startModel(world);
  // A history of -p runs alone is nothing that Claude can continue in a terminal.
  succeeded(await world.asylum(oneTurn("claude", "PRINTED_ONLY")));
  await model.requests();

  await using claude = await openTerminal(world, []);
  await t.step("claude starts afresh, under the folder's name", async () => {
    await claude.waitFor(READY.claude);
    await say(claude, "TYPED_PROMPT RUN<<echo typed >typed>>");
    assert.equal(world.read("typed"), "typed\n");
    assert.doesNotMatch(await sent(model), /PRINTED_ONLY/);
    assert.match(await claude.screen(), /─ project ─/);
  });

  for (const agent of ["gemini", "codex"]) {
    await t.step(`${agent} joins with its own config`, async () => {
      await using terminal = await openTerminal(world, ["-a", agent]);
      await terminal.waitFor(READY[agent]);
      await say(terminal, `ALSO_TYPED_BY RUN<<touch by-${agent}>>`);
      assert.ok(world.exists(`by-${agent}`));
      assert.equal((await world.owned("container")).length, 1);
    });
  }

  await t.step("claude ends with a summary, and picks up where it left off", async () => {
    await claude.enter("/exit");
    assert.equal(await claude.exitCode(), 0);
    assert.match(await claude.screen(), /asylum diff[^]*asylum undo/);
    await model.requests();
    await using again = await openTerminal(world, []);
    await again.waitFor(/TYPED_PROMPT[^]*bypass permissions on/);
    await say(again, "ANOTHER_PROMPT");
    assert.match(await sent(model), /TYPED_PROMPT/);
  });
});

Deno.test("the host's agent config is copied once, by content and without history", async () => {
  await using world = await World.create({ config });
  const at = (path) => join(world.home, path);
  const copy = (path) => join(world.stateDir, "agents/claude", path);
  world.write(at("dotfiles/settings.json"), '{"theme":"dark"}');
  world.write(at("dotfiles/commands/greet.md"), "Hello");
  world.write(at(".claude/projects/old/talk.jsonl"), "");
  Deno.truncateSync(at(".claude/projects/old/talk.jsonl"), 3 * 1024 ** 3);
  world.write(at(".claude.json"), '{"fromHost":true}');
  Deno.symlinkSync(at("dotfiles/settings.json"), at(".claude/settings.json"));
  Deno.symlinkSync(at("dotfiles/commands"), at(".claude/commands"));
  // What an interrupted copy leaves.
  world.write(`${copy("")}.copying/settings.json`, '{"the');

  const { stdout, stderr } = await world.asylum(["--", "--version"]);
  assert.match(stdout, /Claude Code/);
  assert.match(stderr, /Copied your claude settings[^]*not logged in yet.*asylum login claude/);
  assert.ok(!world.exists(copy("projects/old")));

  world.write(at("dotfiles/commands/greet.md"), "Changed");
  succeeded(await world.asylum(["--", "--version"]));
  const script = `cd "$CLAUDE_CONFIG_DIR"; jq -r .theme settings.json; jq .fromHost .claude.json
    cat commands/greet.md; echo {} >new; mv new .claude.json`;
  assert.equal(await world.inside(script), "dark\ntrue\nHello");
  assert.equal(world.read(at(".claude.json")), '{"fromHost":true}');
});

Deno.test("a custom agent gets its config, and its resume arguments from the second run on", async () => {
  const command = ["sh", "-c", 'cat ~/.mine/rc; echo "$@"', "mine"];
  const agents = { mine: { command, resume: ["--again"], config: "~/.mine" } };
  await using world = await World.create({ config: { ...config, agents, agent: "mine" } });
  world.write("../.mine/rc", "rc:");
  await world.hold();
  assert.equal(succeeded(await world.asylum(["--", "one"])), "rc:one\n");
  assert.equal(succeeded(await world.asylum(["--", "two"])), "rc:--again two\n");
  assert.equal(succeeded(await world.asylum(["-n", "--", "three"])), "rc:three\n");
});
