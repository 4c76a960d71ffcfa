import assert from "node:assert/strict";
import theirs from "../fixtures/other-asylum/config.yaml" with { type: "text" };
import { succeeded, World } from "../support/world.ts";

const GLOBAL = "../.asylum/config.yaml";
const PROJECT = `version: "0.2"
agent: mine
agents:
  mine: { command: [echo, started], resume: [resumed] }
kits:
  docker:
  node:
    shadow-node-modules: false
volumes: ["~/data:/data:ro,cached"]
`;

Deno.test("the other asylum's files start a sandbox, are explained once, and stay", async () => {
  await using world = await World.create();
  // Without its Java version, which the small image would have to install.
  const global = theirs.replace(/.*default-version.*\n/, "") + world.read(GLOBAL);
  world.write(GLOBAL, global);
  world.write(".asylum", PROJECT);
  world.write("../data/file", "shared\n");
  world.write("../second/.asylum", "");

  const refused = await world.asylum([]);
  assert.equal(refused.code, 2);
  assert.match(refused.stderr, /config\.yaml has keys of the other[^]*\.asylum has keys of/);
  assert.match(refused.stderr, /No effect: kits\.docker \(/);
  assert.match(refused.stderr, /shadow-node-modules: false\n.*\(\.asylum:8\)/);
  succeeded(await world.asylum(["trust"]));

  const session = await world.hold();
  assert.doesNotMatch(session.output(), /other tool/);
  assert.equal(await world.inside("cat /data/file; test ! -e /var/run/docker.sock"), "shared\n");
  // From the second run on, this agent would resume.
  assert.equal(succeeded(await world.asylum([])), "started\n");
  assert.equal(succeeded(await world.asylum([])), "started\n");
  world.write(".asylum.local", "default-resume: true");
  assert.equal(succeeded(await world.asylum([])), "started resumed\n");
  await session.end();

  const shown = await world.asylum(["config"], { cwd: "../second" });
  const line = global.split("\n").findIndex((text) => text.includes("tab-title")) + 1;
  assert.match(succeeded(shown), new RegExp(`^tab-title +~/.asylum/config.yaml:${line} `, "m"));
  assert.equal(shown.stderr, "");
  assert.match((await world.asylum(["--dry-run"])).stderr, /Read default-resume: false as -n/);
  succeeded(await world.asylum(["cleanup", "--dry-run"], { cwd: ".." }));
  assert.deepEqual([world.read(GLOBAL), world.read(".asylum")], [global, PROJECT]);
});
