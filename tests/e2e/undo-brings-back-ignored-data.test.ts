import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { LIMITS } from "../../src/checkpoints/policy.ts";
import { onHost, picture, rehearsal } from "../support/review.ts";
import { agent, SHELL_AGENT, succeeded, World } from "../support/world.ts";

const MIB = 1024 * 1024;

async function newWorld(ignored, script = "") {
  const world = await World.create({ config: SHELL_AGENT });
  world.write(".gitignore", `${ignored.join("\n")}\n`);
  await onHost(world, script);
  await world.gitInit();
  return world;
}

async function stderrOf(world, args, code = 0) {
  const outcome = await world.asylum(args);
  assert.equal(outcome.code, code, outcome.stderr);
  return outcome.stderr;
}

const undo = (world, code) => stderrOf(world, ["undo", "--yes"], code);
const files = (world) => picture(world.project, /^\.git$/);
const inode = (world, path) => Deno.statSync(world.path(path)).ino;

/** Opens a database with a table of that many rows, each of 1,000 bytes. */
function database(world, path, rows, mode = "delete") {
  const db = new DatabaseSync(world.path(path));
  db.exec(`pragma journal_mode = ${mode}; create table t (id integer primary key, v);
    with recursive n(i) as (select 1 union all select i + 1 from n where i < ${rows})
    insert into t select i, randomblob(1000) from n`);
  return db;
}

/** The one value of a query, from a database that must be sound. */
function ask(world, path, query) {
  using db = new DatabaseSync(world.path(path));
  assert.deepEqual({ ...db.prepare("pragma integrity_check").get() }, { integrity_check: "ok" });
  return Object.values(db.prepare(query).get())[0];
}

/** With `os._exit` for `end`, it leaves its side files, as a server that is killed does. */
const sql = (path, text, end = "exit") =>
  `python3 -c "import os, sqlite3
db = sqlite3.connect('${path}'); db.executescript('${text}'); ${end}(0)"`;

Deno.test("ignored databases, data and uploads come back", async (t) => {
  await using world = await newWorld(
    ["*.sqlite3", "*.csv", "uploads/"],
    `mkdir -p app/uploads; echo 1 >app/main.py; seq 750000 >rows.csv
    for n in $(seq 600); do echo $n >app/uploads/$n.png; done`,
  );
  database(world, "app/db.sqlite3", 5000).close();
  const original = files(world);

  for (
    const [script, named] of [
      ["git clean -qfdx", /602 files changed[^]*deleted app\/db\.sqlite3/],
      [sql("app/db.sqlite3", "drop table t"), /changed app\/db\.sqlite3/],
      ["git mv app backend", /files changed/],
    ]
  ) {
    await t.step(script.split("\n").at(-1), async () => {
      assert.match(await stderrOf(world, agent(script)), named);
      assert.match(await undo(world), /^asylum: Undone/m);
      assert.deepEqual(files(world), original);
      assert.equal(await world.git(["status", "--porcelain"]), "");
    });
  }
});

Deno.test("what no checkpoint holds is moved back, or its loss is named", async (t) => {
  await using world = await newWorld(
    ["*.bin", "node_modules/"],
    `mkdir -p web/src/empty web/node_modules/x; echo 1 | tee web/src/a.js web/node_modules/x/i.js
    truncate -s ${LIMITS.file + 1} web/model.bin`,
  );
  const place = () => [picture(world.project, /^\.git$|\.bin$/), inode(world, "web/model.bin")];
  const original = place();

  await t.step("its folder is renamed", async () => {
    assert.match(await stderrOf(world, agent("git mv web frontend")), /Moved.*web\/model\.bin/);
    assert.match(await undo(world), /move +frontend\/node_modules -> web\/node_modules/);
    assert.deepEqual(place(), original);
  });

  await t.step("and that undo is undone", async () => {
    const [{ id }] = JSON.parse(succeeded(await world.asylum(["log", "--json"])));
    await stderrOf(world, ["undo", `${id}`, "--yes"]);
    assert.ok(world.exists("frontend/node_modules/x/i.js") && !world.exists("web"));
    await undo(world);
    assert.deepEqual(place(), original);
  });

  await t.step("another file has taken its place", async () => {
    await stderrOf(world, agent("mv web/model.bin moved.bin"));
    world.write("web/model.bin", "mine");
    assert.match(await undo(world, 1), /web\/model\.bin: .*stays at .*moved\.bin/);
    assert.equal(world.read("web/model.bin"), "mine");
    await onHost(world, "mv moved.bin web/model.bin");
  });

  await t.step("it is changed, and then deleted", async () => {
    for (const [script, loss] of [["echo 1 >>", "changed"], ["rm ", "deleted"]]) {
      const summary = await stderrOf(world, agent(`${script}web/model.bin`));
      assert.match(summary, new RegExp(`${loss}, and in no checkpoint: web/model.bin`, "i"));
      const said = await undo(world, 1);
      assert.match(said, new RegExp(`web/model.bin \\(100 MiB.*: ${loss}`));
      assert.doesNotMatch(said, /Undone/);
    }
  });
});

Deno.test("a database and its side files are one unit", async (t) => {
  await using world = await newWorld(["*.db*"]);
  const count = (path) => ask(world, path, "select count(*) from t");

  await t.step("with rows in its log at the launch", async () => {
    // A copy of one that is open is what a server leaves when it is killed.
    using _open = database(world, "../open.db", 2000, "wal");
    await onHost(world, "cp ../open.db ../open.db-wal ../open.db-shm .");
    await stderrOf(world, agent(sql("open.db", "insert into t select null, v from t")));
    assert.ok(!world.exists("open.db-wal"));
    await undo(world);
    assert.equal(count("open.db"), 2000);
  });

  await t.step("with a log that the session has left", async () => {
    await stderrOf(world, agent(sql("open.db", "delete from t", "os._exit")));
    assert.ok(world.exists("open.db-wal"));
    await undo(world);
    assert.equal(count("open.db"), 2000);
  });

  await t.step("when only one of its files is asked for", async () => {
    await stderrOf(world, agent(sql("open.db", "delete from t", "os._exit")));
    await stderrOf(world, ["undo", "--yes", "--", "open.db"]);
    assert.equal(count("open.db"), 2000);
  });

  for (const mode of ["wal", "delete"]) {
    await t.step(`while a server writes to it, in journal mode ${mode}`, async () => {
      const path = `${mode}.db`;
      database(world, path, 3000, mode).close();
      // Each transaction changes rows all over the file, and keeps their sum at zero.
      world.write(
        "../server.ts",
        `import { DatabaseSync } from "node:sqlite";
        const db = new DatabaseSync("${path}");
        db.exec("pragma synchronous = off; pragma wal_autocheckpoint = 50");
        db.exec("alter table t add n default 0");
        for (let at = 0;; at = (at + 1) % 100) {
          db.exec(\`update t set n = n + iif(id > 1500, 1, -1) where id % 100 = \${at}\`);
          console.log(".");
          await new Promise((wake) => setTimeout(wake, ${mode === "wal" ? 1 : 60}));
        }`,
      );
      const server = world.start([], { command: [Deno.execPath(), "-A", "../server.ts"] });
      const ids = [];
      while (ids.length < 5) {
        const said = await stderrOf(world, ["checkpoint"]);
        assert.doesNotMatch(said, /leave these out/);
        assert.ok(server.running, server.output());
        if (server.output().length > 10) ids.push(said.match(/checkpoint (\d+)/)[1]);
      }
      server.kill("SIGKILL");
      await server.end();
      for (const id of ids.slice(1)) {
        await stderrOf(world, ["undo", id, "--yes", "--", path]);
        assert.equal(ask(world, path, "select sum(n) from t"), 0);
      }
    });
  }
});

Deno.test("ten changes to a 50 MB database are stored as changes", async () => {
  await using world = await newWorld(["*.db"]);
  database(world, "big.db", 50_000).close();
  const size = Deno.statSync(world.path("big.db")).size;
  for (let id = 1; id <= 10; id++) {
    await world.inside(sql("big.db", `delete from t where id = ${id * 4000}`));
  }
  const stored = parseInt(await onHost(world, `du -sb ${world.stateDir}`));
  assert.ok(size > 48 * MIB && stored < 1.2 * size, `${stored} bytes for ${size}`);
  for (const id of [6, 1]) {
    await stderrOf(world, ["undo", `${id}`, "--yes"]);
    assert.equal(ask(world, "big.db", "select count(*) from t"), 50_001 - id);
  }
});

Deno.test("checkpoints.keep and .skip override the limits", async (t) => {
  await using world = await newWorld(
    ["dist/", "*.bin"],
    `mkdir -p dist/uploads tmp; echo 1 | tee dist/built dist/uploads/a tmp/scratch tmp/wanted
    truncate -s ${LIMITS.file + 1} model.bin`,
  );
  const config = (skip) =>
    `checkpoints:\n  keep: ["*.bin", "dist/uploads/**", tmp/wanted]\n  skip: [${skip}]\n`;

  await t.step("skip needs approval", async () => {
    world.write(".asylum", config('"tmp/**"'));
    assert.match(await stderrOf(world, ["checkpoint"]), /apply after `asylum trust`/);
    await stderrOf(world, ["trust", "--yes"]);
  });

  await t.step("keep wins, and reaches into a folder that is left out", async () => {
    await stderrOf(world, agent("rm -r model.bin dist tmp"));
    assert.match(
      await undo(world),
      /left them out:\n +dist\/built .*\n +tmp\/scratch \(listed under/,
    );
    const paths = ["model.bin", "dist/uploads/a", "tmp/wanted", "dist/built", "tmp/scratch"];
    assert.deepEqual(paths.filter((path) => world.exists(path)), paths.slice(0, 3));
  });

  await t.step("the sandbox cannot skip what it is about to delete", async () => {
    await stderrOf(world, agent(`echo '${config("README.md")}' >.asylum`));
    world.write("README.md", "mine");
    const [, id] = (await stderrOf(world, ["checkpoint"])).match(/Took checkpoint (\d+)/);
    await onHost(world, "rm README.md");
    await stderrOf(world, ["undo", id, "--yes"]);
    assert.equal(world.read("README.md"), "mine");
  });
});

Deno.test("a checkpoint can be taken by hand, with no sandbox and no engine", async () => {
  await using world = await newWorld([]);
  world.env.DOCKER_HOST = `unix://${world.dir}/none.sock`;
  assert.match(await stderrOf(world, ["checkpoint", "before", "\x1b[2Jit"]), /Took checkpoint 1/);
  const log = succeeded(await world.asylum(["log"]));
  assert.match(log, /by you.*before .*it/);
  assert.ok(!log.includes("\x1b"));
  await onHost(world, "git rm -q README.md; git commit -qm gone");
  await undo(world);
  assert.equal(await onHost(world, "git log --format=%s; git status -s"), "First\n");
  world.env.DOCKER_HOST = Deno.env.get("DOCKER_HOST");
});

Deno.test("if git cannot list what it tracks in ignored folders, a checkpoint says so", async () => {
  await using world = await newWorld(["dist/"], "mkdir dist; touch dist/a");
  world.write(".git/index", "damaged");
  const stage = await rehearsal(world);
  await stage.session("true");
  assert.match(stage.said(), /could not list the files that it tracks.* leaves out any in dist/);
});
