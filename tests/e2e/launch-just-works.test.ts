import assert from "node:assert/strict";
import { join } from "node:path";
import { freePort, WEB_SERVER } from "../support/servers.ts";
import { openTerminal } from "../support/tmux.ts";
import { succeeded, until, World } from "../support/world.ts";

const link = (target, path) => Deno.symlinkSync(target, path);

Deno.test("a folder with any name starts at its real path, by whatever way it is reached", async () => {
  await using world = await World.create();
  const root = join(world.home, `My App a:b a,b "q" 'r' $x 日本語`);
  await world.gitInit(root);
  world.write(join(root, "sub/file"), "");
  link(root, join(world.home, "shortcut"));
  await world.hold([], { cwd: root });
  assert.equal(
    await world.inside("pwd; cat README.md", [], { cwd: "../shortcut" }),
    `${root}\n# Project\n`,
  );
  assert.equal(await world.inside("pwd", [], { cwd: "../shortcut/sub" }), `${root}/sub\n`);
  assert.equal((await world.owned("container")).length, 1);
});

Deno.test("a command gets its streams, arguments and variables untouched", async (t) => {
  await using world = await World.create({ env: { FROM_HOST: "host value", UNRELATED: "x" } });
  await world.hold();

  await t.step("a pipe", async () => {
    const outcome = await world.asylum(["run", "cat"], { input: "hi\n" });
    assert.deepEqual([outcome.code, outcome.stdout, outcome.stderr], [0, "hi\n", ""]);
    const bytes = Uint8Array.from({ length: 300_000 }, (_, index) => index * 7);
    assert.deepEqual((await world.asylum(["run", "cat"], { input: bytes })).bytes, bytes);
  });

  await t.step("a file, a device, and no input at all", async () => {
    world.write("input", "from a file\n");
    // Podman 4.3 can drop the output of a command that ends at once with its input unread.
    const head = ["run", "sh", "-c", "head -c12; sleep 0.3"];
    const from = (source) =>
      world.exec(["sh", "-c", `"$@" ${source}`, "sh", ...world.command, ...head]);
    assert.equal(succeeded(await from("<input")), "from a file\n");
    assert.equal(succeeded(await from("</dev/zero")), "\0".repeat(12));
    assert.equal(succeeded(await from("</dev/null")), "");
    assert.equal(succeeded(await from("<&-")), "");
  });

  await t.step("arguments", async () => {
    const words = [
      "-a",
      "--version",
      "two words",
      "$HOME",
      "*",
      "",
      "--",
      "it's",
      " a\r\n\\n\n",
      "🤖".repeat(20_000),
    ];
    const printed = succeeded(await world.asylum(["run", "printf", "[%s]", ...words]));
    assert.equal(printed, words.map((word) => `[${word}]`).join(""));
  });

  await t.step("exit statuses", async () => {
    assert.equal((await world.asylum(["run", "sh", "-c", "exit 1"])).code, 1);
    assert.equal((await world.asylum(["run", "sh", "-c", "exit 125"])).code, 125);
    assert.equal((await world.asylum(["run", "sh", "-c", "kill -TERM $$"])).code, 143);
    const missing = await world.asylum(["run", "no-such-program"]);
    assert.deepEqual([missing.code, missing.stdout], [127, ""]);
    assert.match(missing.stderr, /no-such-program is not installed/);
  });

  await t.step("variables are the session's own, and show nowhere on the host", async () => {
    const secret = `s3cr3t-${crypto.randomUUID()}`;
    const value = `${secret} 'a' "b" $c\nsecond line ${"x".repeat(70_000)}`;
    world.write(".env", `BIG="${value.replace(/["$]/g, "\\$&")}"\n`);
    const script = 'printf "%s|" "$BIG" "$FROM_HOST" "$UNRELATED" END; cat';
    const session = world.start(["--debug", "-e", "FROM_HOST", "run", "sh", "-c", script]);
    await until("the values", () => session.output().includes("END|"));
    const [container] = await world.owned("container");
    // In turn, or ps would find the secret in grep's own arguments.
    const visible = {
      inspect: await world.engine(["inspect", container]),
      argv: succeeded(await world.exec(["ps", "-eww", "-o", "args="])),
      state: (await world.exec(["grep", "-rs", "--exclude-dir=store.git", secret, world.stateDir]))
        .stdout,
    };
    const { stdout, stderr } = await session.end();
    assert.equal(stdout, `${value}|host value||END|`);
    for (const [place, text] of Object.entries({ ...visible, stderr })) {
      assert.ok(!text.includes(secret), place);
    }
    Deno.removeSync(world.path(".env"));
    assert.equal(await world.inside('echo "$BIG$FROM_HOST"'), "\n");
  });

  await t.step("nothing of the host's home is there, and no engine socket", async () => {
    world.write(join(world.home, "diary"), "private");
    await world.inside("test ! -e ~/diary; test ! -e ~/.asylum; test ! -e /run/docker.sock");
  });
});

Deno.test("a terminal behaves as on the host", async (t) => {
  await using world = await World.create();
  await using terminal = await openTerminal(world, ["shell"], {
    env: { TERM: "no-such-terminal" },
  });
  await terminal.waitFor(/asylum project/);

  await t.step("the title names the project, and an unknown TERM falls back", async () => {
    assert.equal(await terminal.title(), "🤖 project");
    await terminal.enter('echo "term=$TERM size=$(stty size)"');
    await terminal.waitFor(/term=xterm-256color size=40 120/);
  });

  await t.step("the size follows the window, and Ctrl-C reaches the command alone", async () => {
    await terminal.enter(
      "sh -c 'trap \"echo got-$((6*7)); exit\" INT; while sleep 0.2; do stty size; done'",
    );
    await terminal.resize(90, 30);
    await terminal.waitFor(/^30 90$/m);
    await terminal.press("C-c");
    await terminal.waitFor(/got-42/);
    await terminal.enter("echo remember-me; exit 7");
    assert.equal(await terminal.exitCode(), 7);
    assert.deepEqual(await world.owned("container"), []);
  });

  await t.step("history and caches outlive the container, and --admin is root", async () => {
    await world.inside("echo kept >~/.npm/kept; touch /tmp/lost");
    await using admin = await openTerminal(world, ["shell", "--admin"]);
    await admin.waitFor(/You are root[^]*asylum project/);
    await admin.enter(
      `echo uid=$(id -u) $(cat ${world.home}/.npm/kept) $(ls /tmp | grep -c lost); history 1`,
    );
    await admin.waitFor(/uid=0 kept 0[^]*echo remember-me/);
  });
});

Deno.test("a dev server on the sandbox's own loopback is reachable", async () => {
  await using world = await World.create();
  const ports = { "127.0.0.1": freePort(), "::1": freePort() };
  const flags = Object.values(ports).flatMap((port) => ["-p", `${port}`]);
  for (const [address, port] of Object.entries(ports)) {
    const server = world.start([...flags, "run", "node", ...WEB_SERVER(address, port, address)]);
    await until("the server", () => server.output().includes("LISTENING") || !server.running);
    assert.equal(await (await fetch(`http://127.0.0.1:${port}`)).text(), address);
  }
  const [container] = await world.owned("container");
  assert.doesNotMatch(await world.engine(["port", container]), /0\.0\.0\.0|\[::\]/);
});

Deno.test("git works in a linked worktree, and prune leaves its siblings", async () => {
  await using world = await World.create();
  await world.gitInit();
  await world.git(["worktree", "add", "-q", "../one"]);
  await world.git(["worktree", "add", "-q", "../two"]);
  const script =
    "echo x >new; git add new; git commit -qm Inside; git worktree prune 2>/dev/null || true";
  await world.inside(script, [], { cwd: "../one" });
  assert.equal(await world.git(["log", "-1", "--format=%s", "one"]), "Inside\n");
  assert.equal(await world.git(["status", "--short", "--branch"], { cwd: "../two" }), "## two\n");
  assert.match(await world.git(["worktree", "list"]), /\/two /);
});

Deno.test("commits carry the host's identity, whatever else its git config asks for", async () => {
  await using world = await World.create();
  await world.gitInit();
  const commit = "git commit -q --allow-empty -m x; git log -1 --format='%an <%ae>'";
  assert.match(await world.inside(commit), /^\S+ <\S+@localhost>\n$/);

  world.write("../work.inc", '[user]\nname = Zoë \\"Z\\" Example\nemail = work@example.com\n');
  world.write(
    "../.gitconfig",
    `[user]\nemail = home@example.com\nsigningKey = ABC\n[includeIf "gitdir:~/project/"]\npath = work.inc
[commit]\ngpgSign = true\n[gpg]\nprogram = /only/on/host\n[credential]\nhelper = osxkeychain\n[alias]\nst = status\n`,
  );
  await world.git(["config", "commit.gpgSign", "true"]);
  const printed = await world.inside(`${commit}; git st -s; git config credential.helper || true`);
  assert.equal(printed, 'Zoë "Z" Example <work@example.com>\n');
});

Deno.test("the host's direnv approvals hold inside, and none goes back", async () => {
  await using world = await World.create();
  const envrc = world.path(".envrc");
  world.write(envrc, "export FROM_DIRENV=yes\n");
  const hash = succeeded(
    await world.exec(["sha256sum"], { input: `${envrc}\n${world.read(envrc)}` }),
  );
  const approvals = join(world.home, ".local/share/direnv/allow");
  world.write(join(approvals, hash.slice(0, 64)), `${envrc}\n`);
  const script = "direnv exec . printenv FROM_DIRENV; echo : >>.envrc; direnv allow";
  assert.equal(await world.inside(script), "yes\n");
  assert.equal([...Deno.readDirSync(approvals)].length, 1);
});

Deno.test("limits hold, and running out of memory is explained", async () => {
  await using world = await World.create({ config: { limits: { memory: "64m", pids: 50 } } });
  const hog = await world.asylum(["run", "sh", "-c", "head -c 400m /dev/zero | tail"]);
  assert.equal(hog.code, 137);
  assert.match(hog.stderr, /ran out of memory, at its limit of 64 MiB/);
  const forks = await world.asylum(["run", "sh", "-c", "for i in $(seq 80); do sleep 1 & done"]);
  assert.match(forks.stderr, /fork/);
});

Deno.test("root inside lacks what a development shell does not need", async () => {
  await using world = await World.create();
  const tries = ["mknod /tmp/disk b 8 0", "mount -t tmpfs none /mnt", "ip link set lo down"];
  const script = tries.map((command) => `sudo ${command} 2>/dev/null && echo "${command}"`).join(
    "\n",
  );
  const printed = await world.inside(
    `${script}\ncat /sys/fs/cgroup/pids.max /sys/fs/cgroup/pids/pids.max 2>/dev/null || true`,
  );
  assert.equal(printed, "4096\n");
});
