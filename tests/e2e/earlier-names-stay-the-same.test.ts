import assert from "node:assert/strict";
import { commandsOf, configKeysOf } from "../../scripts/freeze/interface.ts";
import { Placeholders } from "../../scripts/freeze/placeholders.ts";
import { lookAtSandbox } from "../../scripts/freeze/running.ts";
import schema from "../../docs/config.schema.json" with { type: "json" };
import { assertKept, RELEASES } from "../support/frozen.ts";
import { World } from "../support/world.ts";

Deno.test("no command, flag or config key is gone", async (t) => {
  await using world = await World.create();
  const commands = await commandsOf(world);
  for (const { name, read } of RELEASES) {
    await t.step(`of ${name}`, () => {
      assertKept(commands, read("commands"));
      // A unit test keeps this file equal to the schema that asylum uses.
      assertKept(configKeysOf(schema), read("config-keys"));
    });
  }
});

for (const { name, read } of RELEASES) {
  for (const [kind, { config, seen }] of Object.entries(read("sandboxes"))) {
    Deno.test(`a sandbox ${kind} has the volumes, labels and JSON keys of ${name}`, async () => {
      await using world = await World.create();
      const places = await Placeholders.of(world);
      assertKept(await lookAtSandbox(world, places.fill(config)), places.fill(seen));
    });
  }

  Deno.test(`a sandbox runs the env file of ${name}`, async () => {
    await using world = await World.create();
    const { text, command, stdout } = (await Placeholders.of(world)).fill(read("env-file"));
    world.write("../session.env", text);
    await world.hold();
    const [container] = await world.owned("container", "sandbox");
    const exec = ["exec", `--env-file=${world.path("../session.env")}`, container, ...command];
    assert.equal(await world.engine(exec), stdout.trim());
  });
}
