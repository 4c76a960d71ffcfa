import assert from "node:assert/strict";
import { copyImage, rootlessPodman } from "../../scripts/podman.ts";
import { contextOf } from "../../src/backends/select.ts";
import { Terminal } from "../../src/host/terminal.ts";
import { projectAt } from "../../src/project/identity.ts";
import { giveBackFiles } from "../../src/session/ownership.ts";
import { imageOf } from "../support/servers.ts";
import { agent, SHELL_AGENT, succeeded, until, World } from "../support/world.ts";

const AS_ROOT = `sudo sh -ec 'umask 077; mkdir -p out/deep; echo made >out/deep/file
  git add out; git -c user.name=R -c user.email=r@example.com commit -qm Root'`;

/** Only root can make another owner's files on the host, and is no ordinary user until it says so. */
const needsRoot = { ignore: Deno.uid() !== 0 };

async function repository(config = {}) {
  const world = await World.create({ config: { ...SHELL_AGENT, ...config } });
  await world.gitInit();
  return world;
}

const ownerOf = (world, path) => Deno.lstatSync(world.path(path)).uid;

/** Everything in the folder that is not the user's. */
async function foreign(world, folder = ".") {
  const { uid, gid } = Deno.statSync(world.home);
  const test = ["!", "-uid", `${uid}`, "-o", "!", "-gid", `${gid}`];
  const found = succeeded(await world.exec(["find", ".", ...test], { cwd: folder }));
  return found.split("\n").filter(Boolean).sort();
}

/** Leaves a session open that has run `script`. */
async function runAndStay(world, script) {
  const session = world.start(["run", "sh", "-ec", `${script}\necho DONE; cat`]);
  await until("the script", () => session.output().includes("DONE") || !session.running, 600);
  assert.match(session.output(), /DONE/);
  return session;
}

Deno.test("undo takes back what root made, and git works afterwards", async () => {
  await using world = await repository();
  await world.becomeUser();
  const { code, stderr } = await world.asylum(agent(AS_ROOT));
  assert.equal(code, 0, stderr);
  assert.doesNotMatch(stderr, /warning/);
  assert.match(stderr, /out\/deep\/file/);
  assert.deepEqual(await foreign(world), []);

  succeeded(await world.asylum(["undo", "--yes"]));
  assert.equal(world.exists("out"), false);
  assert.equal(await world.git(["log", "--format=%s"]), "First\n");
  succeeded(await world.exec([...world.asUser ?? [], "sh", "-c", "echo made >mine"]));
  await world.git(["add", "mine"]);
  await world.git(["commit", "-qm", "Mine"]);
  await world.git(["fsck"]);
});

Deno.test("root's files are the user's however the session ends", async (t) => {
  await using world = await repository();
  await world.becomeUser();
  const endings = {
    "while another stays": async (session) => {
      const other = await world.hold();
      succeeded(await session.end());
      assert.deepEqual(await foreign(world), []);
      succeeded(await other.end());
    },
    "by asylum stop": async () => succeeded(await world.asylum(["stop"])),
    "with a killed launcher": async (session) => {
      session.kill("SIGKILL");
      await world.settled();
    },
    "with its container gone": async (session) => {
      await world.removeOwned("container", "--force");
      await session.end();
    },
    "or when asked, while it stays": async (session) => {
      const { home, stateDir, env } = world;
      const terminal = new Terminal(Deno, {});
      const host = { home, stateDir, env, terminal, uid: ownerOf(world, home) };
      await giveBackFiles(contextOf(host, await projectAt(host, world.project)));
      assert.deepEqual([await foreign(world), session.running], [[], true]);
      succeeded(await session.end());
    },
  };
  for (const [index, [name, end]] of Object.entries(endings).entries()) {
    await t.step(name, async () => {
      const session = await runAndStay(world, `sudo mkdir -p ${index}/deep`);
      assert.deepEqual(await foreign(world), [`./${index}`, `./${index}/deep`]);
      await end(session);
      assert.deepEqual(await foreign(world), []);
    });
  }

  await t.step("after shell --admin", async () => {
    succeeded(await world.asylum(["shell", "--admin"], { input: "mkdir admin\n" }));
    assert.deepEqual([world.exists("admin"), await foreign(world)], [true, []]);
  });

  await t.step("even if root has taken over the sign of its use", async () => {
    const other = await world.hold();
    await world.inside("sudo chown root /run/asylum-root-used");
    succeeded(await world.asylum(["shell", "--admin"], { input: "mkdir again\n" }));
    assert.deepEqual([world.exists("again"), await foreign(world)], [true, []]);
    succeeded(await other.end());
  });
});

Deno.test("root's files are the user's in a git folder elsewhere, and in a clone", async () => {
  await using world = await repository();
  await world.git(["worktree", "add", "-q", "../linked"]);
  await world.becomeUser();
  await world.inside(`${AS_ROOT}; rm .git`, [], { cwd: "../linked" });
  assert.equal(await world.git(["log", "-1", "--format=%s", "linked"]), "Root\n");
  await world.inside(AS_ROOT, ["-b", "side"]);
  assert.deepEqual(await foreign(world, world.home), []);
  succeeded(await world.asylum(["-b", "side", "rm", "--yes"]));
});

Deno.test("under rootless Podman, files of subordinate ids become the user's", async () => {
  const podman = await rootlessPodman();
  const config = { network: "off" };
  await using world = await World.create({ engine: "podman", config, env: podman.env });
  await copyImage(await imageOf(world), [podman]);
  await world.gitInit();
  await world.becomeUser(podman.uid, podman.gid, { ownEngine: true });
  const session = await world.hold();
  await world.inside(`${AS_ROOT}; touch other; sudo chown 42:42 other`);
  assert.deepEqual(await foreign(world), []);
  await world.inside("setsid -f sudo sh -c 'sleep 1; mkdir late' >/dev/null 2>&1");
  await until("a late write", () => world.exists("late"));
  assert.deepEqual(await foreign(world), ["./late"]);
  succeeded(await session.end());
  assert.deepEqual(await foreign(world), []);
});

Deno.test("only what the sandbox made changes hands", needsRoot, async () => {
  await using world = await repository({ hide: ["secret/"] });
  for (const path of ["package.json", "secret/key", "theirs/old", "old", "shared/a"]) {
    world.write(path, "{}");
  }
  const { uid } = await world.becomeUser();
  for (const path of ["theirs", "theirs/old", "old"]) Deno.chownSync(world.path(path), 0, 0);
  Deno.chownSync(world.path("shared"), uid, 4343);
  Deno.chmodSync(world.path("shared"), 0o2775);

  const session = await runAndStay(
    world,
    `sudo sh -ec 'echo more >>old; ln old old-link; touch theirs/new shared/new
      ln -s ${world.home}/outside link; ln -s ${world.home} folder-link
      cp /bin/true set-id; chmod 6755 set-id; touch twin; ln twin twin-link
      mkdir -m 0 closed; touch closed/"$(printf "\\377")"; mkfifo pipe
      touch other; chown 4242:4242 other
      for program in find chown node; do ln -sf /bin/false "$(command -v $program)"; done'`,
  );
  // The host's own root, meanwhile.
  const covered = [".git/hooks/new.sample", "node_modules/new", "secret/new"];
  for (const path of [...covered, "../outside"]) world.write(path, "");
  Deno.linkSync(world.path("../outside"), world.path("hard-link"));
  const { code, stderr } = await session.end();
  assert.equal(code, 0, stderr);
  assert.doesNotMatch(stderr, /could not be made yours/);

  const kept = ["hard-link", "old", "old-link", "theirs", "theirs/new", "theirs/old"];
  const inTheTeamsGroup = ["shared", "shared/new"];
  assert.deepEqual(
    await foreign(world),
    [...covered, ...kept, ...inTheTeamsGroup].map((path) => `./${path}`).sort(),
  );
  assert.deepEqual([ownerOf(world, "../outside"), ownerOf(world, "shared/new")], [0, uid]);
  assert.equal(Deno.statSync(world.path("set-id")).mode & 0o7777, 0o755);
});

Deno.test("a server keeps its files", needsRoot, async () => {
  await using world = await repository();
  const db = {
    image: await imageOf(world),
    command: ["sh", "-c", "touch /data/table; trap exit TERM; sleep 999 & wait"],
    ready: ["test", "-e", "/data/table"],
    volumes: [`${world.path("data")}:/data`],
  };
  world.configure({ services: { db } });
  Deno.mkdirSync(world.path("data"));
  await world.becomeUser();
  const session = await world.hold();
  await world.inside(`sudo install -d -o 4545 server; sudo mkdir out
    sudo setpriv --reuid 4545 setsid -f sh -c 'touch server/up; exec sleep 999' >/dev/null 2>&1
    until [ -e server/up ]; do sleep 0.1; done`);
  assert.deepEqual(await foreign(world), ["./data/table", "./server", "./server/up"]);
  succeeded(await session.end());
  assert.deepEqual(await foreign(world), ["./data/table"]);
});

Deno.test("a session in which root made nothing starts no other container", async () => {
  await using world = await repository();
  await world.becomeUser();
  for (const [script, runs] of [["touch a", 1], ["sudo touch /b", 1], ["sudo touch c", 2]]) {
    const { stderr } = await world.asylum(["--debug", "run", "sh", "-ec", script]);
    assert.equal(stderr.match(/ ms: \w+ run /g).length, runs, stderr);
  }
});
