import assert from "node:assert/strict";
import { assertNothingLeaked } from "../support/leaks.ts";
import { succeeded, until, World } from "../support/world.ts";

/** Plants once there is a file `go`, and then makes the file `planted`. */
const LATER = "until [ -e go ]; do :; done; git config core.fsmonitor x; : >planted";

async function keptSandbox(config = {}) {
  const world = await World.create({ config: { "keep-alive": "10m", ...config } });
  await world.gitInit();
  return world;
}

async function stateOf(world) {
  const [container] = await world.owned("container", "sandbox");
  return await world.engine(["inspect", "--format={{.State.Status}}", container]);
}

async function paused(world) {
  await until("a pause", async () => await stateOf(world) === "paused");
  // This waits for the sweep that follows.
  succeeded(await world.asylum(["status"]));
}

Deno.test("an alias or a hook that is set while a kept sandbox idles stays", async (t) => {
  // With a relay, which is asylum's own and does not count as left behind.
  await using world = await keptSandbox({ network: "allowlist" });
  await world.inside("touch /tmp/same");
  const nextSteps = {
    "the next session": ["run", "test", "-e", "/tmp/same"],
    "asylum stop": ["stop"],
  };
  for (const [index, [name, args]] of Object.entries(nextSteps).entries()) {
    await t.step(`through ${name}`, async () => {
      await paused(world);
      await world.git(["config", `alias.mine${index}`, "!echo mine"]);
      world.write(".git/hooks/pre-push", `#!/bin/sh\nexit ${index}\n`, 0o755);
      const { code, stderr } = await world.asylum(args);
      assert.equal(code, 0, stderr);
      assert.doesNotMatch(stderr, /warning/);
      assert.equal(await world.git([`mine${index}`]), "mine\n");
      assert.match(world.read(".git/hooks/pre-push"), new RegExp(`exit ${index}`));
    });
  }
  await assertNothingLeaked(world);
});

Deno.test("the guard still takes what a kept sandbox writes", async (t) => {
  await using world = await keptSandbox();
  const planted = () => until("the plant", () => world.exists("planted"));
  async function assertTakenOut({ stderr }) {
    assert.match(stderr, /taken out:\s+.git\/config: core.fsmonitor/);
    assert.doesNotMatch(world.read(".git/config"), /fsmonitor/);
    succeeded(await world.exec(["rm", "-f", "go", "planted"]));
  }
  /** Leaves a process that passes for one of asylum's own. */
  const disguise = () =>
    world.inside(`setsid -f sh -c '${LATER}' sleep 2147483647 >/dev/null 2>&1`);

  await t.step("from a process that was left behind, which runs on", async () => {
    await world.inside(`setsid -f sh -c '${LATER}' >/dev/null 2>&1`);
    await new Promise((wake) => setTimeout(wake, 3000));
    world.write("go", "");
    await planted();
    await assertTakenOut(await world.asylum(["run", "true"]));
  });

  await t.step("in a session after a pause", async () => {
    await paused(world);
    await assertTakenOut(await world.asylum(["run", "git", "config", "core.fsmonitor", "x"]));
  });

  await t.step("from a process in disguise, when the next session wakes it", async () => {
    await disguise();
    await paused(world);
    world.write("go", "");
    const wait = "until [ -e planted ]; do sleep 0.1; done";
    await assertTakenOut(await world.asylum(["run", "sh", "-c", wait]));
  });

  await t.step("or when the engine does, as it would in shutting down", async () => {
    await disguise();
    await paused(world);
    world.write("go", "");
    await world.engine(["unpause", ...await world.owned("container", "sandbox")]);
    await planted();
    await assertTakenOut(await world.asylum(["run", "true"]));
  });
});
