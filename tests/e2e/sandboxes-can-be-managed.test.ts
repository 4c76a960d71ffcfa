import assert from "node:assert/strict";
import { join } from "node:path";
import { assertNothingLeaked } from "../support/leaks.ts";
import { freePort } from "../support/servers.ts";
import { openTerminal } from "../support/tmux.ts";
import { succeeded, until, World } from "../support/world.ts";

const json = async (world, ...args) =>
  JSON.parse(succeeded(await world.asylum([...args, "--json"])));

async function refuses(world, args, pattern) {
  const { code, stderr } = await world.asylum(args);
  assert.match(stderr, pattern);
  assert.equal(code, 2);
}

/** Saves its work when it is told to end, as an agent does. */
const WAITER = ["sh", "-c", "trap 'echo >saved; exit 0' HUP; echo WAITING; sleep 600 & wait"];

async function startAgent(world, flags = []) {
  const agent = world.start(["-a", "waiter", ...flags]);
  await until("the agent", () => agent.output().includes("WAITING") || !agent.running);
  assert.match(agent.output(), /WAITING/);
  return agent;
}

Deno.test("ls, status, stop and rm", async (t) => {
  await using world = await World.create({ config: { agents: { waiter: { command: WAITER } } } });
  await world.gitInit();

  await t.step("before the first launch", async () => {
    assert.deepEqual(await json(world, "ls"), []);
    assert.equal((await json(world, "status")).state, "stopped");
    assert.match((await world.asylum(["stop"])).stderr, /not running/);
    assert.match((await world.asylum(["rm"])).stderr, /has no sandbox/);
  });

  const port = freePort();
  const agent = await startAgent(world, ["-p", `${port}:3000`]);
  const joined = await world.hold(["-p", `${port}:3000`]);
  const branch = await world.hold(["-b", "fix/login"]);
  const [main, clone] = await json(world, "ls");

  await t.step("ls lists the project's sandbox and the branch's", async () => {
    assert.deepEqual(main, {
      id: main.id,
      project: world.project,
      projectExists: true,
      branch: null,
      state: "running",
      agents: ["waiter"],
      sessions: 2,
      ports: [{ address: "127.0.0.1", host: port, sandbox: 3000, protocol: "tcp", service: null }],
      forwarded: [],
      startedAt: new Date(main.startedAt).toISOString(),
      container: await world.engine(["ps", "--format={{.Names}}", `--filter=name=${main.id}`]),
    });
    assert.deepEqual([clone.project, clone.branch, clone.sessions], [main.project, "fix/login", 1]);
    const table = succeeded(await world.asylum(["ls"], { cwd: "/" })).replace(
      /(\d+m )?\d+s /g,
      "AGE ",
    );
    assert.deepEqual(table.trimEnd().split("\n").map((line) => line.split(/ +/).join(" ")), [
      "PROJECT BRANCH STATE AGENT SESSIONS PORTS AGE ID",
      `~/project - running waiter 2 ${port}:3000 AGE ${main.id}`,
      `~/project fix/login running - 1 - AGE ${clone.id}`,
    ]);
  });

  await t.step("status describes one", async () => {
    const { sessionList, image, ...status } = await json(world, "status");
    assert.deepEqual(status, {
      ...main,
      folder: world.project,
      stateFolder: join(world.stateDir, "projects", main.id),
      engine: world.engineName,
      network: { mode: "open", allow: [] },
      credentials: { mode: "inside", held: [] },
      limits: { memory: null, cpus: null, pids: 4096, shm: 2 * 1024 ** 3 },
      checkpoints: { keep: [], skip: [] },
      services: [],
    });
    assert.match(image, /^asylum-test:/);
    assert.deepEqual(sessionList.map(({ startedAt: _, ...session }) => session), [
      { mode: "agent", agent: "waiter", cwd: world.project, pid: agent.pid, host: [] },
      { mode: "run", agent: null, cwd: world.project, pid: joined.pid, host: [] },
    ]);
    const text = succeeded(await world.asylum(["status", "-b", "fix/login"]));
    assert.match(text, /^branch +fix\/login, in .*\nstate +running, started .*\nsession +run, /m);
  });

  await t.step("a name that is not quite a sandbox's ends nothing", async () => {
    await refuses(world, ["rm", "--yes", ""], /There is no sandbox ""/);
    await refuses(world, ["rm", "--yes", main.id, "-b", "other"], /with the branch other/);
    await refuses(world, ["stop", "fix/login"], /asylum stop -b fix\/login/);
    assert.match(succeeded(await world.asylum(["stop", "--dry-run"])), /and its 2 sessions/);
    assert.match(succeeded(await world.asylum(["rm", "--dry-run"])), /- 3 running sessions/);
    await refuses(world, ["rm"], /- the branch sandbox fix\/login.*--yes/s);
    assert.deepEqual(await json(world, "ls"), [main, clone]);
  });

  await t.step("stop lets the sessions save, and leaves other sandboxes running", async () => {
    const { stderr } = await world.asylum(["stop", "~/project"], { cwd: "/" });
    assert.match(stderr, /Stopped the sandbox and its 2 sessions/);
    for (const session of [agent, joined]) {
      assert.match((await session.end()).stderr, /The sandbox was stopped from outside/);
    }
    assert.ok(world.exists("saved"));
    assert.deepEqual((await json(world, "ls")).map(({ state }) => state), ["stopped", "running"]);
    assert.equal((await world.owned("container")).length, 1);
  });

  await t.step("rm of a project never takes a branch's unapplied work with it", async () => {
    await world.inside("git commit --allow-empty -qm Work; echo >draft", ["-b", "fix/login"]);
    await refuses(world, ["rm", "--yes"], /unapplied commits.*1 uncommitted file.*asylum apply/s);
    await refuses(world, ["rm", "-b", "fix/login"], /- unapplied commits/);
    assert.ok(branch.running);
    succeeded(await world.asylum(["rm", "--yes", clone.id]));
    await branch.end();
    assert.deepEqual((await json(world, "ls")).map(({ id }) => id), [main.id]);
  });

  await t.step("rm asks on a terminal, and deletes all but the project's files", async () => {
    await startAgent(world);
    for (const [answer, code] of [["n", 1], ["y", 0]]) {
      assert.notDeepEqual(await world.owned("volume"), []);
      await using terminal = await openTerminal(world, ["rm"]);
      await terminal.waitFor(/1 running session.*Delete it\?/s);
      await terminal.type(answer);
      assert.equal(await terminal.exitCode(), code, await terminal.screen());
    }
    await assertNothingLeaked(world);
    assert.deepEqual(await world.owned("volume"), []);
    assert.deepEqual([...Deno.readDirSync(join(world.stateDir, "projects"))], []);
    assert.equal(await world.git(["status", "--short"]), "?? saved\n");
  });
});

Deno.test("sandboxes in a bad way can still be listed, stopped and removed", async (t) => {
  await using world = await World.create({ config: { "keep-alive": "10m" } });
  const cwd = "../gone\x1b[2J";
  await world.gitInit(cwd);
  await world.inside("true", [], { cwd });
  succeeded(await world.asylum(["-b", "clean", "run", "true"], { cwd }));
  Deno.removeSync(world.path(cwd), { recursive: true });

  await t.step("one whose folder is gone", async () => {
    const [{ id, projectExists, state }, branch] = await json(world, "ls");
    assert.deepEqual([projectExists, state, branch.projectExists], [false, "idle", false]);
    const { stdout, stderr } = await world.asylum(["ls"]);
    assert.match(stdout, /^~\/gone\\x1b\[2J \(folder is gone\) +- +idle/m);
    assert.match(stderr, /asylum rm ID/);
    assert.match(succeeded(await world.asylum(["status", id])), /^state +idle \(keep-alive\)/m);
    // Its commits may have been in that folder alone.
    await refuses(world, ["rm", "--yes", cwd], /Copy what you need from/);
    succeeded(await world.asylum(["rm", "--yes", branch.id]));
    const removal = await world.asylum(["rm", "--yes", cwd]);
    assert.match(removal.stderr, /^asylum: Deleted the sandbox of \S+\n$/);
    await assertNothingLeaked(world);
    assert.deepEqual([await json(world, "ls"), await world.owned("volume")], [[], []]);
    assert.ok(!world.exists(cwd));
  });

  await t.step("one whose record is from a newer asylum, or lost", async () => {
    const session = await world.hold();
    const record = join((await json(world, "status")).stateFolder, "sandbox.json");
    world.write(record, '{"version": 99}');
    const { code, stderr } = await world.asylum(["ls"]);
    assert.deepEqual([code, stderr.match(/newer asylum/g)?.length], [0, 1]);
    Deno.removeSync(record);
    succeeded(await world.asylum(["stop"]));
    assert.notEqual((await session.end()).code, 0);
    await assertNothingLeaked(world);
  });

  await t.step("a branch whose files are root's", async () => {
    await world.gitInit();
    const { uid } = await world.becomeUser();
    const branch = ["-b", "built"];
    // What is older than the sandbox is not given back.
    await world.inside("mkdir -p out/bin", branch);
    succeeded(await world.asylum([...branch, "stop"]));
    const session = await world.hold(branch);
    await world.inside("sudo chown root out", branch);
    const { id, folder, image } = await json(world, "status", ...branch);
    const { code, stderr } = await world.asylum(["rm", "--yes", id]);
    await session.end();
    assert.match(stderr, new RegExp(`sudo chown -R .*/built\`, then \`asylum rm ${id}`));
    assert.equal(code, 1);
    await world.engine([
      "run",
      "--rm",
      `--volume=${folder}:/c`,
      image,
      "chown",
      "-R",
      `${uid}`,
      "/c",
    ]);
    succeeded(await world.asylum(["rm", "--yes", id]));
    assert.ok(!world.exists(folder));
  });
});
