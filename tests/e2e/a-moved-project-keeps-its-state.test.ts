import assert from "node:assert/strict";
import { join } from "node:path";
import { oneTurn, startModel, useModel } from "../support/model.ts";
import { onHost, picture } from "../support/review.ts";
import { imageOf } from "../support/servers.ts";
import { openTerminal } from "../support/tmux.ts";
import { agent, SHELL_AGENT, succeeded, World } from "../support/world.ts";

const OFFER = /This project was at ~\/project,/;
const ADOPTED = /Adopted the state of ~\/project\./;

function move(world, name = "renamed") {
  Deno.renameSync(world.project, join(world.home, name));
  world.project = join(world.home, name);
}

async function said(world, args, code = 0, options) {
  const outcome = await world.asylum(args, options);
  assert.equal(outcome.code, code, outcome.stderr);
  return outcome.stderr;
}

const json = async (world, args, options) =>
  JSON.parse(succeeded(await world.asylum([...args, "--json"], options)));

async function launchedOnce(config = {}) {
  const world = await World.create({ config });
  await world.gitInit();
  await world.inside("true");
  return world;
}

Deno.test("a moved project is offered all that it had", async (t) => {
  await using world = await World.create({ config: SHELL_AGENT });
  // Each start adds a line to its data, which it serves.
  const script = "echo start >>/data/log; cd /data; trap exit TERM; node -e \"require('http')" +
    ".createServer((_, r) => r.end(require('fs').readFileSync('log'))).listen(80)\" & wait";
  const db = {
    image: await imageOf(world),
    command: ["sh", "-c", script],
    volumes: ["data:/data"],
    ready: ["curl", "-fs", "localhost"],
  };
  const config = `services: ${JSON.stringify({ db })}\n`;
  world.write(".asylum", `${config}hide: [secret]\n`);
  await world.gitInit();
  await said(world, ["trust"]);
  await said(world, ["net", "allow", "example.com"]);
  const B = ["-b", "work"];
  await world.inside("git commit -q --allow-empty -m Work", B);
  const damage = "rm README.md; git config core.fsmonitor ./x; echo first >>~/.zsh_history";
  await said(world, agent(`${damage}; echo kept >~/.cache/mark`));
  const { id, stateFolder } = await json(world, ["status"]);
  move(world);

  await t.step("without a terminal it says how to accept, also after a launch", async () => {
    const before = picture(world.stateDir);
    assert.match(await said(world, ["--dry-run", "--yes"], 2), OFFER);
    assert.deepEqual(picture(world.stateDir), before);
    assert.match(await said(world, ["undo"], 2), /was at ~\/project[^]*asylum status --yes/);
    await said(world, ["trust"]);
    assert.match(await said(world, ["run", "sh", "-c", "echo second >>~/.zsh_history"]), OFFER);
    await world.inside("echo interim >draft", ["-b", "interim"]);
    assert.match(await said(world, ["log"]), OFFER);
  });

  await t.step("--yes adopts it, under the same id", async () => {
    const message = await said(world, ["status", "--yes"]);
    assert.match(message, ADOPTED);
    assert.match(message, /`asylum net allow example\.com`/);
    assert.equal((await json(world, ["status"])).id, id);
    assert.doesNotMatch(await said(world, ["log"]), /was at/);
  });

  await t.step("checkpoints, branch sandboxes and the quarantine", async () => {
    await said(world, ["undo", "--yes"]);
    assert.equal(world.read("README.md"), "# Project\n");
    assert.equal(await world.inside("git log -1 --format=%s", B), "Work\n");
    assert.match(await said(world, ["apply", "work"]), /1 commit/);
    const kept = await onHost(
      world,
      `grep -rh -e fsmonitor -e '"path"' ${stateFolder}/guard/[ar]*`,
    );
    assert.match(kept, /fsmonitor = \.\/x[^]*renamed\/\.git\/config/);
  });

  await t.step("services' data, caches and shell history", async () => {
    const seen = await world.inside("curl -s --noproxy '*' db; cat ~/.cache/mark ~/.zsh_history");
    assert.equal(seen, "start\nstart\nkept\nfirst\nsecond\n");
  });

  await t.step("what was made between the move and the answer is where it was said", async () => {
    const all = await json(world, ["ls"]);
    const { project: cwd } = all.find(({ branch }) => branch === "interim");
    assert.deepEqual(all.map(({ project, branch }) => [project, branch]), [
      [world.project, null],
      [world.project, "work"],
      [cwd, null],
      [cwd, "interim"],
    ]);
    await onHost(world, `cp -r . ${cwd}`);
    assert.equal(await world.inside("cat draft", ["-b", "interim"], { cwd }), "interim\n");
  });

  await t.step("a new project at the old path starts afresh", async () => {
    await world.gitInit("../project");
    const options = { cwd: "../project" };
    assert.equal(await world.inside("cat ~/.zsh_history; ls ~/.cache", [], options), "");
    assert.notEqual((await json(world, ["status"], options)).id, id);
  });

  await t.step("rm finds all of its volumes", async () => {
    await said(world, ["rm", "--yes"]);
    assert.ok(!(await world.owned("volume")).some((name) => name.includes(id)));
  });
});

Deno.test("adoption loosens nothing", async (t) => {
  await using world = await World.create();
  await world.gitInit();
  world.write("docs/a", "");
  world.write("sub/a", "");
  const volume = "volumes: ['./docs:ro']\n";
  world.write(".asylum", `${volume}network: off\nkeep-alive: 0s\ncaches: [/opt/x]\n`);
  await said(world, ["trust"]);
  await world.inside("sed -i /network/d .asylum; touch sub/.asylum");
  move(world);
  await onHost(world, "cp -r . ../project");

  await t.step("a restriction still holds, and --yes approves nothing", async () => {
    const message = await said(world, ["--yes", "run", "true"], 2);
    assert.match(message, /Adopted[^]*no longer network\.mode: off[^]*caches/);
    assert.doesNotMatch(message, /no longer volumes/);
  });

  await t.step("it holds for a copy at the old path too", async () => {
    assert.match(await said(world, ["run", "true"], 2, { cwd: "../project" }), /no longer network/);
  });

  await t.step("a planted root is still no project", async () => {
    assert.match(await said(world, ["status"], 0, { cwd: "sub" }), /Using the project/);
  });

  await t.step("a damaged note of the move stops a launch, and its advice works", async () => {
    const [place] = (await onHost(world, `ls ${world.stateDir}/places/renamed-*`)).split("\n");
    world.write(place, "{");
    assert.match(await said(world, ["run", "true"], 1), /is damaged/);
    Deno.removeSync(place);
    assert.match(await said(world, ["--yes", "run", "true"], 2), /Adopted[^]*no longer network/);
  });
});

Deno.test("a terminal is asked, and a no is remembered", async () => {
  await using world = await launchedOnce();
  for (const [name, answer, result] of [["one", "y", /Adopted/], ["two", "n", /asylum rm \w+/]]) {
    move(world, name);
    await using terminal = await openTerminal(world, ["log"]);
    await terminal.waitFor(/Adopt them\?/);
    await terminal.type(answer);
    assert.equal(await terminal.exitCode(), 0);
    assert.match(await terminal.screen(), result);
  }
  assert.doesNotMatch(await said(world, ["--yes", "run", "true"]), /was at|Adopted/);
  assert.equal((await json(world, ["ls"])).length, 2);
});

Deno.test("only the same folder is offered a state, and not one in use", async (t) => {
  await using world = await launchedOnce();
  const session = await world.hold();
  await onHost(world, "cp -a . ../copy");
  move(world);

  await t.step("not while its sandbox runs, and not to `rm --yes`", async () => {
    assert.match(await said(world, ["status", "--yes"]), /still up. After `asylum stop project-/);
    await session.end();
    await world.settled();
    assert.match(await said(world, ["rm", "--yes"]), /was at[^]*has no sandbox/);
  });

  await t.step("not a copy", async () => {
    assert.equal(await said(world, ["status", "--yes"], 0, { cwd: "../copy" }), "");
  });

  await t.step("an adoption that was cut short is made again", async () => {
    // A step fails after the old path has been given up.
    const { id } = await json(world, ["status"]);
    const places = join(world.stateDir, "places");
    const [{ id: old }] = await json(world, ["ls"]);
    const obstacle = join(world.stateDir, "projects", old, "guard/reports/x.json");
    Deno.mkdirSync(obstacle, { recursive: true });
    await said(world, ["status", "--yes"], 2);
    Deno.removeSync(obstacle);
    assert.ok(
      world.exists(join(places, `${old}.json`)) && !world.exists(join(places, `${id}.json`)),
    );
    assert.match(await said(world, ["status", "--yes"]), ADOPTED);
    assert.equal((await json(world, ["status"])).id, old);
  });
});

Deno.test("state from a release that noted no folder is known by its files", async () => {
  await using world = await World.create();
  await world.gitInit();
  // A file's time of change counts once it is two seconds old.
  await world.inside("sleep 3; touch new");
  Deno.removeSync(join((await json(world, ["status"])).stateFolder, "folder.json"));
  await onHost(world, "cp -a . ../copy");
  move(world);
  assert.equal(await said(world, ["status", "--yes"], 0, { cwd: "../copy" }), "");
  assert.match(await said(world, ["status", "--yes"]), ADOPTED);
});

for (const name of ["claude", "gemini", "codex"]) {
  Deno.test(`${name} goes on with its conversation in a moved project`, async () => {
    await using world = await World.create({ config: { network: "off" } });
    await world.gitInit();
    useModel(world);
    async function turn(prompt) {
      const model = await startModel(world);
      succeeded(await world.asylum(oneTurn(name, prompt)));
      const requests = await model.requests();
      await model.end();
      await world.settled();
      return requests.map(({ raw }) => raw).join("\n");
    }
    await turn("FIRST_PROMPT");
    move(world);
    assert.doesNotMatch(await said(world, ["status", "--yes"]), /warning/);
    assert.match(await turn("second"), /FIRST_PROMPT/);

    // With a conversation held before the answer, both are there, and the later one goes on.
    move(world, "again");
    assert.doesNotMatch(await turn("LATER_PROMPT"), /FIRST_PROMPT/);
    assert.doesNotMatch(await said(world, ["status", "--yes"]), /warning/);
    assert.match(await turn("fourth"), /LATER_PROMPT/);
    const holding = (prompt) =>
      onHost(world, `grep -rl --include='*-*.jsonl' ${prompt} . | xargs dirname | sort -u`, {
        cwd: join(world.stateDir, "agents", name),
      });
    assert.equal(await holding("FIRST_PROMPT"), await holding("LATER_PROMPT"));
  });
}

Deno.test("moving conversations follows no link in an agent's folder", async () => {
  await using world = await launchedOnce();
  const folderOf = (path) =>
    join(world.stateDir, "agents/claude/projects", path.replace(/\W/g, "-"));
  const record = `${JSON.stringify({ cwd: world.project })}\n`;
  const conversation = join(folderOf(world.project), "a.jsonl");
  world.write(conversation, record);
  world.write("../outside/b.jsonl", record);
  const outside = join(world.home, "outside");
  Deno.symlinkSync(outside, join(world.stateDir, "agents/codex/sessions"));
  move(world);
  Deno.symlinkSync(outside, folderOf(world.project));
  const before = picture(outside);
  assert.match(await said(world, ["status", "--yes"]), /conversations of claude stay[^]*Adopted/);
  assert.deepEqual(picture(outside), before);
  assert.equal(world.read(conversation), record);
});
