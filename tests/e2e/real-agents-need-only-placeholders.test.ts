// The real agents, with dummy keys, and the scripted model under the vendors' own names.

import assert from "node:assert/strict";
import { join } from "node:path";
import { FULL } from "../support/images.ts";
import { ANSWER, oneTurn, READY, say } from "../support/model.ts";
import { nameInGate } from "../support/servers.ts";
import { openTerminal } from "../support/tmux.ts";
import { searchAsRoot, startUpstream } from "../support/upstream.ts";
import { succeeded, until, World } from "../support/world.ts";

const dummy = (prefix, name) => `${prefix}${`dummy${name}`.repeat(4)}`;
const CASES = [
  ["claude", "ANTHROPIC_API_KEY", dummy("sk-ant-api03-", "Key"), "api.anthropic.com", "x-api-key"],
  ["claude", "CLAUDE_CODE_OAUTH_TOKEN", dummy("sk-ant-oat01-", "Token"), "api.anthropic.com"],
  ["codex", "OPENAI_API_KEY", dummy("sk-proj-", "Codex"), "api.openai.com"],
  [
    "gemini",
    "GEMINI_API_KEY",
    dummy("AIza", "Gemini"),
    "generativelanguage.googleapis.com",
    "x-goog-api-key",
  ],
];
const KEYS = CASES.map(([, , key]) => key);
const ALL = Object.fromEntries(CASES.map(([, name, key]) => [name, key]));

Deno.test("each agent completes a turn, and root finds no key", async (t) => {
  await using world = await World.create({
    config: { ...FULL.config, network: "allowlist", credentials: "outside" },
    env: FULL.env,
  });
  world.dropProxy();
  world.write(join(world.home, ".codex/config.toml"), "features.plugins = false\n");
  await world.gitInit();
  const upstream = await startUpstream(world, { asProxy: false });

  // First, so that what it stores is there to be found afterwards.
  await t.step("control: under inside, the search finds the keys", async () => {
    const [flags, options] = [["--credentials", "inside"], { env: ALL }];
    succeeded(await world.asylum([...flags, "-a", "codex", "--", "--version"], options));
    const session = await world.hold(flags, options);
    const found = (await searchAsRoot(world, KEYS, flags)).join("\n");
    assert.match(found, /^\/proc\/\d+\/environ$/m);
    assert.match(found, /\.codex\/auth\.json$/m);
    await session.end();
  });

  const session = await world.hold();
  await nameInGate(
    world,
    Object.fromEntries(CASES.map(([, , , host]) => [host, upstream.address])),
  );
  const assertSent = async (key, host, header = "authorization") => {
    const turns = (await upstream.seen()).filter(({ method, path }) =>
      method === "POST" && /messages|responses|GenerateContent/.test(path)
    );
    const sent = turns.map(({ destination, headers }) => `${destination} ${headers[header]}`);
    assert.deepEqual([...new Set(sent)], [
      `${host} ${header === "authorization" ? "Bearer " : ""}${key}`,
    ]);
  };

  for (const [agent, name, key, host, header] of CASES) {
    await t.step(`${agent} with ${name}`, async () => {
      // The turn waits for the search, so that the agent's own processes are searched too.
      const prompt = "RUN<<touch waiting; until rm searched; do sleep 0.1; done; rm waiting>>";
      const turn = world.asylum(["-n", ...oneTurn(agent, prompt)], { env: { [name]: key } });
      let hasEnded = false;
      turn.finally(() => hasEnded = true);
      await until("the agent's command", () => hasEnded || world.exists("waiting"), 120);
      const [found, wasRunning] = [await searchAsRoot(world, KEYS), !hasEnded];
      world.write("searched", "");
      assert.match(succeeded(await turn), new RegExp(ANSWER));
      assert.deepEqual([found, wasRunning], [[], true]);
      await assertSent(key, host, header);
    });
  }

  await t.step("in a terminal, a placeholder raises no dialog", async () => {
    const [agent, name, key, host, header] = CASES[0];
    await using terminal = await openTerminal(world, ["-n"], { env: { [name]: key } });
    await terminal.waitFor(READY[agent]);
    await say(terminal, "hello");
    await assertSent(key, host, header);
  });
  await session.end();
});
