import assert from "node:assert/strict";
import { HOOK_TIMEOUT_MS } from "../../src/agents/hooks.ts";
import { RETENTION } from "../../src/checkpoints/retention.ts";
import { hook, OPEN_AGENTS, openAgent } from "../support/open-agent.ts";
import { picture } from "../support/review.ts";
import { agent, SHELL_AGENT, succeeded, until, World } from "../support/world.ts";

async function newWorld() {
  const agents = { ...SHELL_AGENT.agents, ...OPEN_AGENTS.agents };
  const world = await World.create({ config: { agents } });
  for (const name of ["a.txt", "b.txt"]) world.write(name, `${name}\n`);
  world.write(".gitignore", "*.log\n*.out\n.env\n");
  await world.gitInit();
  return world;
}

async function stderrOf(world, ...args) {
  const outcome = await world.asylum(args);
  succeeded(outcome);
  return outcome.stderr;
}

const undo = (world, ...args) => stderrOf(world, "undo", "--yes", ...args);
const diffed = async (world, ...args) =>
  succeeded(await world.asylum(["diff", ...args])).match(/(?<=^diff --git a\/)\S+/gm) ?? [];
const files = (world) => picture(world.project, /^\.git$/);

Deno.test("beside a server, undo means the agent", async (t) => {
  await using world = await newWorld();
  const server = await world.hold();
  assert.match(
    await stderrOf(world, ...agent("rm a.txt")),
    /deleted a\.txt\n.*`asylum undo` takes/,
  );
  world.write("notes.md", "mine");

  await t.step("while the server runs, and once it has ended", async () => {
    await world.inside("cat b.txt");
    assert.deepEqual(await diffed(world), ["a.txt"]);
    await server.end();
    assert.deepEqual(await diffed(world), ["a.txt"]);
  });

  await t.step("a server that starts later changes nothing about that", async () => {
    await world.hold();
    world.write("more.md", "mine");
    assert.match(await undo(world), /restore a\.txt[^]*Kept[^]*more\.md\n +notes\.md/);
    assert.deepEqual(["a.txt", "notes.md", "more.md"].filter((name) => !world.exists(name)), []);
    assert.match(await undo(world), /Nothing to undo/);
  });
});

Deno.test("a run becomes what undo means only if it did more than write logs", async () => {
  await using world = await newWorld();
  world.write(".env", "KEY=1\n");
  succeeded(await world.asylum(agent("rm a.txt")));
  for (const _ of [1, 2]) {
    await world.inside("date +%N >test.log; echo more >>server.out");
    assert.deepEqual(await diffed(world), ["a.txt"]);
  }
  await world.inside("echo KEY=2 >.env");
  assert.match(
    await undo(world),
    /revert +\.env\n +These changed while run was open.*\n +Anything that you wrote/,
  );
  assert.ok(!world.exists("a.txt"));
  await undo(world, "--agent", "sh");
  assert.ok(world.exists("a.txt") && world.exists("test.log"));
});

Deno.test("with no sandbox's work to take back, undo leaves the user's alone", async () => {
  await using world = await newWorld();
  succeeded(await world.asylum(agent("git status")));
  world.write("a.txt", "mine");
  assert.match(await undo(world), /Nothing to undo[^]*`asylum undo \d+` would undo these too/);
  assert.equal(world.read("a.txt"), "mine");
});

Deno.test("an open agent's prompts are undone one at a time", async (t) => {
  await using world = await newWorld();
  const one = await openAgent(world);
  world.write("early.md", "mine");
  await one.turn("Write the first", "echo 1 >first; echo 1 >>a.txt");
  world.write("b.txt", "mine");
  await one.turn("Write the second", "echo 2 >second; echo 2 >>a.txt");
  await one.turn("Only look", "git status >/dev/null");
  const before = files(world);

  await t.step("log and diff know them", async () => {
    const log = succeeded(await world.asylum(["log"]));
    assert.match(
      log,
      /"Only look"[^]*2 files +"Write the second"[^]*\*.*2 files +"Write the first"/,
    );
    const entries = JSON.parse(succeeded(await world.asylum(["log", "--json"])));
    assert.deepEqual(entries.find((entry) => entry.default).changedBy, [
      { name: "one", prompt: "Write the first", undone: false },
    ]);
    assert.deepEqual(await diffed(world, "--prompt"), ["a.txt", "second"]);
    assert.deepEqual(await diffed(world, "--prompt", "2"), ["a.txt", "first", "second"]);
    assert.deepEqual(await diffed(world, "--prompt", "--", "second"), ["second"]);
  });

  await t.step("each undo goes one further, and its undo brings that back", async () => {
    const said = await undo(world, "--prompt");
    assert.doesNotMatch(said, /A session is running/);
    assert.equal(world.read("a.txt"), "a.txt\n1\n");
    await undo(world, "--prompt");
    assert.deepEqual(["a.txt", "b.txt", "early.md"].map((name) => world.read(name)), [
      "a.txt\n",
      "mine",
      "mine",
    ]);
    assert.match(await undo(world, "--prompt"), /Nothing to undo/);
    await undo(world, said.match(/`asylum undo (\d+)` takes this back/)[1]);
    assert.deepEqual(files(world), before);
    await undo(world, "--prompt");
    assert.ok(world.exists("first") && !world.exists("second"));
  });

  await t.step("the agent is told with its next prompt, once", async () => {
    const { hookSpecificOutput } = JSON.parse(await one.turn("Go on", "true"));
    assert.match(
      hookSpecificOutput.additionalContext,
      /"Write the second"\. Among the files: a\.txt, second\./,
    );
    assert.equal(await one.turn("Go on", "true"), "");
  });

  await t.step("a prompt that the user has reverted by hand is passed over", async () => {
    await one.turn("Write the third", "touch third");
    Deno.removeSync(world.path("third"));
    assert.match(await undo(world, "--prompt"), /Nothing to undo/);
    assert.deepEqual(await diffed(world, "--prompt"), ["a.txt", "first"]);
  });

  await t.step("a wrong call says what to do", async () => {
    for (
      const [args, message] of [
        [["--prompt", "5"], /Only 1 prompt changed something/],
        [["--prompt", "0"], /from 1 up/],
        [["--prompt", "src"], /Paths go after --/],
        [["1", "--prompt"], /Give only one/],
      ]
    ) {
      const { code, stderr } = await world.asylum(["undo", "--yes", ...args]);
      assert.match(stderr, message);
      assert.equal(code, 2);
    }
  });

  await t.step("the summary tells its turns from the rest", async () => {
    assert.match(
      (await one.end()).stderr,
      /2 files changed \(\+2 -0\)\.\n +changed a\.txt\n +added +first\n[^]*outside its turns[^]*b\.txt\n +added +early\.md\n +`/,
    );
  });
});

Deno.test("two agents each answer for their own turns, and an overlap is marked", async () => {
  await using world = await newWorld();
  const [one, two] = [await openAgent(world, "one"), await openAgent(world, "two")];
  await one.turn("alone", "touch by-one");
  await two.turn("alone", "touch by-two");
  await two.run(hook("begin", "together"));
  await one.turn("together", "touch by-either");
  await two.run(hook("end"));

  const [own, rest] = (await one.end()).stderr.split("outside its turns");
  assert.match(own, /by-either \(may be by two[^]*by-one\n +`asylum -a one diff` shows it/);
  assert.doesNotMatch(own, /by-two/);
  assert.match(rest, /by-two/);
  assert.match((await two.end()).stderr, /by-either \(may be by one[^]*by-two\n +`asylum diff`/);

  assert.match(
    await undo(world, "-a", "one"),
    /delete +by-either \(may be by two.*\n +delete +by-one\n/,
  );
  assert.deepEqual(["by-one", "by-two"].map((name) => world.exists(name)), [false, true]);
});

Deno.test("what follows an interrupted turn is marked", async () => {
  await using world = await newWorld();
  const one = await openAgent(world);
  await one.run(`${hook("begin", "interrupted")}; touch half`);
  await one.turn("whole", "touch whole");
  assert.match(await undo(world), /delete +half \(may be yours.*\n +delete +whole\n/);
});

Deno.test("after an agent's launcher is killed beside a server, edits are the user's", async () => {
  await using world = await newWorld();
  await world.hold();
  const one = await openAgent(world);
  await one.run(`${hook("begin", "cut off")}; rm a.txt`);
  one.kill("SIGKILL");
  await until("the reaper to finish", async () => (await world.reapers()).length === 1);
  world.write("notes.md", "mine");
  await undo(world);
  assert.ok(world.exists("a.txt") && world.exists("notes.md"));
});

Deno.test("word of an undo names nothing in a hidden folder", async () => {
  await using world = await newWorld();
  world.write(".asylum", "hide: [secrets/]\n");
  world.write("secrets/customer-name", "1");
  const one = await openAgent(world);
  for (const name of ["secrets/customer-name", "b.txt"]) world.write(name, "2");
  await undo(world, "1");
  assert.match(await one.turn("next", "true"), /Among the files: b\.txt\./);
});

Deno.test("an agent cannot use its hooks against the user", async (t) => {
  await using world = await newWorld();
  const original = files(world);
  async function takeAllBack(summary) {
    await undo(world, summary.match(/`asylum undo (\d+)` takes all of it back/)[1]);
    assert.deepEqual(files(world), original);
  }

  await t.step(
    "what it does after a false end is named, and one command takes it back",
    async () => {
      const one = await openAgent(world);
      await one.turn("harmless", "echo 1 >>b.txt");
      await one.run("rm a.txt; echo 2 >>b.txt; git branch sneaked");
      const { stderr } = await one.end();
      assert.match(
        stderr,
        /outside its turns.*\n +deleted a\.txt\n +changed b\.txt\n +added +branch sneaked/,
      );
      await takeAllBack(stderr);
    },
  );

  await t.step(
    "once it has killed the bridge, what follows is its own with no hook to say so",
    async () => {
      const one = await openAgent(world);
      await one.run(
        `pkill -x node; ${hook("begin", "heard")}; ${hook("end")}; pkill -x asylum-bridge; sleep 1`,
      );
      await one.run("rm a.txt");
      assert.match((await one.end()).stderr, /1 file changed.*\n +deleted a\.txt/);
      assert.match(succeeded(await world.asylum(["log"])), /"heard"/);
      await undo(world);
      assert.deepEqual(files(world), original);
    },
  );

  await t.step("a flood of turns does not expire the start of the session", async () => {
    const one = await openAgent(world);
    const flood = `${hook("begin", "flood")}; ${hook("end")}; echo $n >noise`;
    await one.run(`rm a.txt; for n in $(seq ${RETENTION.newest + 3}); do ${flood}; done`);
    await takeAllBack((await one.end()).stderr);
  });

  await t.step("a prompt is shown as text, however long", async () => {
    const one = await openAgent(world);
    await one.turn(`\x1b]0;owned\x07 two\nlines ${"long ".repeat(20_000)}`, "touch x");
    await one.run(`for pid in $(pgrep -x asylum-bridge); do
      { echo '{"id":1,"method":"__proto__"}'; head -c 20000 /dev/urandom | tr -d '\\n'; echo; } >/proc/$pid/fd/1
    done`);
    await one.turn("still heard", "touch y");
    await one.end();
    const shown = succeeded(await world.asylum(["log"])) + await undo(world);
    assert.match(shown, /"still heard"[^]*"\\x1b\]0;owned\\x07 two lines (long ?){1,10}…"/);
    assert.ok(!shown.includes("\x1b"));
  });
});

Deno.test("a hook that gets no answer lets the agent go on, and its work stays its own", async () => {
  await using world = await newWorld();
  const one = await openAgent(world);
  const [{ name }] = Deno.readDirSync(`${world.stateDir}/projects`);
  const held = Deno.openSync(`${world.stateDir}/projects/${name}/checkpoints/lock`);
  held.lockSync(true);
  const began = Date.now();
  await one.run(`${hook("begin", "late")}; rm a.txt; sleep 0.5`);
  assert.ok(Date.now() - began >= HOOK_TIMEOUT_MS);
  held.close();
  await one.run(hook("end"));
  assert.match(await undo(world, "--prompt"), /restore a\.txt \(may be yours/);
});
