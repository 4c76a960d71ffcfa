import assert from "node:assert/strict";
import { join } from "node:path";
import { succeeded, World } from "../support/world.ts";

async function truncate(world, name) {
  const { stateFolder } = JSON.parse(succeeded(await world.asylum(["status", "--json"])));
  Deno.truncateSync(join(stateFolder, name), 20);
}

Deno.test("damaged approvals are asked for again", async () => {
  await using world = await World.create();
  world.write(".asylum", "hide: [key.pem]\n");
  world.write("key.pem", "private\n");
  await world.inside(": >.asylum");
  await truncate(world, "trust.json");
  const read = ["run", "cat", "key.pem"];

  // Setting a secret approves that secret, and must not settle anything else.
  succeeded(await world.asylum(["secret", "set", "TOKEN"], { input: "value" }));
  const { code, stdout, stderr } = await world.asylum(read);
  assert.match(stderr, /needs your approval for: its damaged record[^]*`hide`[^]*asylum trust/);
  assert.deepEqual([code, stdout], [2, ""]);
  succeeded(await world.asylum(["trust"]));
  assert.equal(succeeded(await world.asylum(read)), "private\n");
});

Deno.test("a guard whose record is damaged goes on guarding", async () => {
  await using world = await World.create();
  await world.gitInit();
  world.write(".git/hooks/pre-push", "#!/bin/sh\n", 0o755);
  const session = await world.hold();
  await truncate(world, "guard/watch.json");

  const plant = (key) => world.asylum(["run", "git", "config", key, "./evil"]);
  assert.match((await plant("core.fsmonitor")).stderr, /core\.fsmonitor[^]*record is damaged/);
  assert.match((await plant("core.pager")).stderr, /taken out[^]*core\.pager/);
  succeeded(await session.end());
  assert.doesNotMatch(world.read(".git/config"), /evil/);
  assert.ok(world.exists(".git/hooks/pre-push"));
});

Deno.test("a damaged list of planted roots frees none of them", async () => {
  await using world = await World.create();
  await world.gitInit();
  await world.inside("git init -q sub");
  await truncate(world, "nested-roots.json");
  const status = succeeded(await world.asylum(["status", "--json"], { cwd: "sub" }));
  assert.equal(JSON.parse(status).project, world.project);
});
