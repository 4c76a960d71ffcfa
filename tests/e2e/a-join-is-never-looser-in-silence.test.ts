import assert from "node:assert/strict";
import { assertNothingLeaked } from "../support/leaks.ts";
import { freePort } from "../support/servers.ts";
import { openTerminal } from "../support/tmux.ts";
import { agent, SHELL_AGENT, succeeded, until, World } from "../support/world.ts";

Deno.test("a read-only volume is refused where the running sandbox can write", async () => {
  await using world = await World.create();
  world.write("docs/f", "mine\n");
  const write = ["-v", "./docs:ro", "run", "sh", "-c", "echo x >docs/f"];
  const session = await world.hold();
  const { code, stderr } = await world.asylum(write);
  assert.match(stderr, /does not enforce.*read-only .*docs[^]*asylum stop/);
  assert.equal(code, 2);
  succeeded(await session.end());
  assert.match((await world.asylum(write)).stderr, /Read-only file system/);
  assert.equal(world.read("docs/f"), "mine\n");
});

Deno.test("joining a sandbox that has more access", async (t) => {
  await using world = await World.create({ config: SHELL_AGENT });
  world.write("../notes/today", "");
  const port = freePort();
  const session = await world.hold(["--docker", "-v", "~/notes", "-p", `0.0.0.0:${port}:80`]);

  await t.step("goes ahead without a terminal, and says what it can reach", async () => {
    for (const args of [["run", "true"], agent("true")]) {
      const { code, stderr } = await world.asylum(args);
      assert.match(stderr, /These differ.*: mounts, ports, docker\./);
      assert.match(stderr, /warning: .*more access[^]*Docker inside[^]*can write .*notes\./);
      assert.match(stderr, new RegExp(`Other machines can connect to it, at 0.0.0.0:${port}:80`));
      assert.equal(code, 0);
    }
  });

  for (const [key, code] of [["Enter", 1], ["y", 0]]) {
    await t.step(`asks before an agent on a terminal: ${key}`, async () => {
      await using terminal = await openTerminal(world, agent("touch ran"));
      await terminal.waitFor(/Start sh in it all the same\?/);
      await terminal.press(key);
      assert.deepEqual([await terminal.exitCode(), world.exists("ran")], [code, code === 0]);
    });
  }

  await t.step("does not ask for `run`, or with --yes", async () => {
    for (const args of [["run", "true"], ["--yes", ...agent("true")]]) {
      await using terminal = await openTerminal(world, args);
      assert.equal(await terminal.exitCode(), 0);
      assert.match(await terminal.screen(), /more access/);
    }
  });
  succeeded(await session.end());
});

Deno.test("a project that was replaced by a clone", async (t) => {
  await using world = await World.create({ config: { "keep-alive": "10m" } });
  await world.gitInit();
  async function replaceProject(name) {
    Deno.renameSync(world.project, world.path(`../${name}`));
    await world.git(["clone", "-q", name, "project"], { cwd: ".." });
  }

  await t.step("gets a new sandbox, while the guard looks at the old folder", async () => {
    await world.inside("setsid sh -c 'until [ -e go ]; do sleep 0.1; done; mv go .git/config' &");
    world.write("going", `${world.read(".git/config")}[core]\n\tfsmonitor = ./evil\n`);
    await replaceProject("old");
    await world.git(["config", "alias.st", "!true"]);
    Deno.renameSync(world.path("../old/going"), world.path("../old/go"));
    await until("the plant", () => !world.exists("../old/go"));

    const { code, stderr } = await world.asylum(["run", "touch", "made"]);
    assert.deepEqual([code, world.exists("made"), world.exists("../old/made")], [0, true, false]);
    assert.match(stderr, /was moved to .*old[^]*old\/\.git\/config: core\.fsmonitor/);
    assert.equal(await world.git(["config", "alias.st"]), "!true\n");
  });

  await t.step("is refused while the old sandbox has sessions", async () => {
    const session = await world.hold();
    await replaceProject("older");
    const { code, stderr } = await world.asylum(["run", "touch", "refused"]);
    assert.match(stderr, /moved or replaced[^]*asylum stop/);
    assert.deepEqual([code, world.exists("../older/refused")], [2, false]);
    succeeded(await session.end());
    succeeded(await world.asylum(["stop"]));
    await assertNothingLeaked(world);
  });
});

Deno.test("a hidden file that an editor replaces is named, and then covered again", async () => {
  await using world = await World.create({ config: { hide: ["key.pem"], "keep-alive": "10m" } });
  world.write("key.pem", "old");
  const session = await world.hold();
  world.write("saved", "new");
  Deno.renameSync(world.path("saved"), world.path("key.pem"));
  assert.match((await world.asylum(["run", "true"])).stderr, /can read them: .*key\.pem/);
  succeeded(await session.end());
  assert.equal(await world.inside("cat key.pem || true"), "");
});
