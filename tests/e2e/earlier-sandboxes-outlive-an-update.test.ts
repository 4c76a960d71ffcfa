// Each frozen release is built from its commit and really runs, beside today's build.

import assert from "node:assert/strict";
import { join } from "node:path";
import { BUNDLE } from "../../scripts/bundle.ts";
import { commandOf, releaseBundle } from "../../scripts/freeze/bundle.ts";
import { Placeholders } from "../../scripts/freeze/placeholders.ts";
import { randomId } from "../../src/host/hash.ts";
import { assertKept, RELEASES } from "../support/frozen.ts";
import { assertNothingLeaked } from "../support/leaks.ts";
import { startServer, WEB_SERVER } from "../support/servers.ts";
import { succeeded, TEST_IMAGE, until, World } from "../support/world.ts";

/** Long enough to take two parts of the env file. */
const AWKWARD = ` it's "quoted",\n$HOME \\ é\r ${"x".repeat(20_000)} `;

for (const { name, commit, read } of RELEASES) {
  Deno.test(`a sandbox that ${name} started`, async (t) => {
    const command = commandOf(await releaseBundle(commit));
    await using world = await World.create({ config: { network: "allowlist" } });
    const server = await startServer(world, WEB_SERVER("reached"));
    const old = await world.hold([], { command });
    const containers = await world.owned("container");

    await t.step("is joined, with each variable and argument intact", async () => {
      succeeded(await world.exec([...command, "run", "sh", "-c", "echo theirs >/tmp/mark"]));
      const script = 'cat /tmp/mark; printf %s "$AWKWARD" "$0"';
      const args = ["-e", `AWKWARD=${AWKWARD}`, "run", "sh", "-c", script, "a  b\nc"];
      assert.equal(succeeded(await world.asylum(args)), `theirs\n${AWKWARD}a  b\nc`);
    });

    await t.step("is described", async () => {
      const [today, theirs] = await Promise.all([world.command, command].map(async (program) => {
        return JSON.parse(succeeded(await world.exec([...program, "status", "--json"])));
      }));
      assert.deepEqual([today.state, today.sessions], ["running", 1]);
      assertKept(today, theirs);
    });

    await t.step("lets a host through after net allow, without a restart", async () => {
      const get = `curl -s -m 5 -o /dev/null -w '%{http_code}' http://${server}`;
      assert.equal(await world.inside(get), "403");
      succeeded(await world.asylum(["net", "allow", `${server}:80`]));
      assert.equal(await world.inside(get), "200");
      assert.deepEqual(await world.owned("container"), containers);
      assert.ok(old.running);
    });

    await t.step("is told of a browser only if it has the program", async () => {
      world.configure({ network: "allowlist", host: { browser: true } });
      await world.inside('[ -z "${BROWSER-}" ] || [ -x "$BROWSER" ]');
    });

    await t.step("is stopped, and its launcher ends", async () => {
      await world.engine(["rm", "--force", ...await world.owned("container", "test")]);
      succeeded(await world.asylum(["stop"]));
      await until("the launcher to end", () => !old.running, 10);
      assert.match((await old.end()).stderr, /stopped from outside/);
      await assertNothingLeaked(world);
    });
  });

  Deno.test(`the volumes that ${name} made`, async (t) => {
    const command = commandOf(await releaseBundle(commit));
    await using world = await World.create();
    const { config, seen } = (await Placeholders.of(world))
      .fill(Object.values(read("sandboxes")).find(({ config }) => config.services));
    const inRole = (role) => seen.volumes.filter(({ labels }) => labels["asylum.role"] === role);
    const names = (volumes) => volumes.map(({ name }) => name).sort();
    const left = async () => (await world.owned("volume")).sort();
    world.configure(config);
    world.write("package.json", "{}");

    /** Starts a sandbox, and runs `script` on each volume's folder, where that is mounted. */
    async function inEachVolume(script, options) {
      const session = await world.hold([], options);
      let output = "";
      for (const [holder, role] of [["sandbox", "cache"], ["service", "data"]]) {
        const [container] = await world.owned("container", holder);
        const loop = ["sh", "-ec", `for folder; do ${script}; done`, "sh"];
        const folders = inRole(role).map(({ target }) => target);
        output += `${await world.engine(["exec", container, ...loop, ...folders])}\n`;
      }
      succeeded(await session.end());
      await world.settled();
      return output;
    }
    const written = await inEachVolume('echo "$folder" | tee "$folder/mark"', { command });

    await t.step("still hold their data", async () => {
      assert.equal(await inEachVolume('cat "$folder/mark"'), written);
    });

    await t.step("are found by cleanup, which takes only the caches", async () => {
      // Under the usual name, it would also remove the images that the tests share.
      world.configure({ image: { name: `${TEST_IMAGE.name}-${randomId()}` } });
      succeeded(await world.asylum(["cleanup", "--caches"]));
      assert.deepEqual(await left(), names(inRole("data")));
    });

    await t.step("are found by rm", async () => {
      succeeded(await world.asylum(["rm", "--yes"]));
      assert.deepEqual(await left(), []);
    });
  });

  Deno.test(`today's reap serves the watchers of ${name}`, async () => {
    await using world = await World.create();
    await world.gitInit();
    const installed = join(world.dir, "asylum.js");
    Deno.copyFileSync(await releaseBundle(commit), installed);
    const options = { command: commandOf(installed) };
    const launchers = [await world.hold([], options), await world.hold(["-b", "fix"], options)];
    await world.git(["config", "core.fsmonitor", "planted"]);
    assert.equal((await world.owned("container")).length, 2);

    // As self-update does it.
    Deno.copyFileSync(BUNDLE, `${installed}.new`);
    Deno.renameSync(`${installed}.new`, installed);
    for (const launcher of launchers) launcher.kill("SIGKILL");

    await assertNothingLeaked(world);
    assert.doesNotMatch(world.read(".git/config"), /planted/);
  });
}
