import assert from "node:assert/strict";
import { FULL } from "../support/images.ts";
import { freePort } from "../support/servers.ts";
import { succeeded, World } from "../support/world.ts";

/** The findings by check, each as "status detail fix". Checks the exit status against them. */
async function doctor(world, { flags = [], ...options } = {}) {
  const { code, stdout, stderr } = await world.asylum(["doctor", "--json", ...flags], options);
  assert.notEqual(stdout, "", stderr);
  const { ok, findings } = JSON.parse(stdout);
  assert.equal(ok, findings.every(({ status }) => status !== "fail"));
  assert.equal(code, ok ? 0 : 1);
  const found = { ok };
  for (const { check, status, detail, fix } of findings) {
    assert.equal(status === "ok", fix === null);
    found[check] = `${found[check] ?? ""}${status} ${detail} ${fix ?? ""}\n`;
  }
  return found;
}

const which = async (world, name) =>
  succeeded(await world.exec(["sh", "-c", 'command -v "$0"', name])).trim();

/** Variables under which these scripts stand in for programs. `$REAL` is the program itself. */
async function standIns(world, scripts) {
  const folder = Deno.makeTempDirSync({ dir: world.dir });
  for (const [name, script] of Object.entries(scripts)) {
    world.write(
      `${folder}/${name}`,
      `#!/bin/sh\nREAL=${await which(world, name)}\n${script}\n`,
      0o755,
    );
  }
  return { PATH: `${folder}:${world.env.PATH}` };
}

const freeKib = (count) => `echo Filesystem; echo "disk 99999999 1 ${count} 50% /"`;

/** Of the test's own, with nothing behind it. It spares a run the engine's probes too. */
const noEngine = (world) => ({
  ASYLUM_ENGINE: "docker",
  DOCKER_HOST: `unix://${world.dir}/none.sock`,
});

Deno.test("doctor passes a sound set-up, and changes nothing", async () => {
  await using world = await World.create({ env: { GEMINI_API_KEY: "dummy-7f3a9c" } });
  world.write("README.md", "");
  const files = async () => succeeded(await world.exec(["find", world.project, world.stateDir]));
  const before = await files();
  const env = await standIns(world, { df: freeKib(50_000_000) });
  const shown = succeeded(await world.asylum(["doctor"], { env }));
  for (const check of ["engine", "host", "permissions", "disk", "git", "config", "project"]) {
    assert.match(shown, new RegExp(`^ok +${check} `, "m"));
  }
  assert.match(shown, /^warn +login +claude is not logged in\.\n +Fix: Run `asylum login claude`/m);
  assert.match(shown, /^ok +login +gemini has a login or a key/m);
  assert.match(shown, /\nA launch here would work\.\n$/);
  assert.doesNotMatch(shown, /7f3a9c/);
  assert.deepEqual([await files(), await world.owned("container")], [before, []]);
});

Deno.test("doctor names each fault of the machine and the config", async (t) => {
  await using world = await World.create();
  const examine = (env, options) =>
    doctor(world, { ...options, env: { ...noEngine(world), ...env } });

  await t.step("no engine and no git", async () => {
    const bin = world.path("../bin");
    Deno.mkdirSync(bin);
    Deno.symlinkSync(await which(world, "df"), `${bin}/df`);
    const { engine, git } = await examine({ PATH: bin });
    assert.match(engine, /^fail No container engine was found.*Install Docker/);
    assert.match(git, /^fail git is not installed/);
  });

  await t.step("a stopped engine, a full disk, and a folder that is no project", async () => {
    const found = await examine(await standIns(world, { df: freeKib(10) }), { cwd: ".." });
    assert.match(found.engine, /^fail The docker engine is not running.*Start it/s);
    assert.match(found.disk, /^fail 10 KiB is free.*asylum cleanup/);
    assert.match(found.project, /^fail .* cannot be a project.*Change to/);
  });

  await t.step("little space, a port that is taken, and a proxy on the loopback", async () => {
    using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    const flags = [taken.addr.port, freePort()].flatMap((port) => ["-p", `${port}`]);
    const env = await standIns(world, { df: freeKib(1024 * 1024) });
    const found = await examine({
      ...env,
      https_proxy: `http://a:7f3a9c@localhost:${taken.addr.port}`,
    }, { flags });
    assert.match(found.disk, /^warn 1 GiB is free/);
    assert.match(found.ports, new RegExp(`^fail 127.0.0.1:${taken.addr.port} is taken.*\n$`));
    assert.match(found.proxy, /^warn https_proxy names this machine's loopback(?!.*7f3a9c)/);
    const socks = { https_proxy: `socks5://localhost:${taken.addr.port}` };
    assert.match(
      (await examine(socks, { flags: ["--network=public"] })).proxy,
      /^fail .*http:\/\//,
    );
  });

  await t.step("config that is misspelt, not approved, or names what is not there", async () => {
    const faults = {
      "netwrok: off": /^fail \.asylum:1: .*network/,
      "docker: true": /^fail These need your approval: docker\. Run `asylum trust`/,
      "volumes: [./missing:/m]": /^fail The volume's source \S+missing does not exist/,
    };
    for (const [text, pattern] of Object.entries(faults)) {
      world.write(".asylum", text);
      assert.match((await examine()).config, pattern);
    }
    world.write(".asylum", "");
    world.configure({ services: { db: { image: "postgres", env: { A: "${UNSET}" } } } });
    assert.match((await examine()).config, /^fail services\.db: \$\{UNSET\} is neither a secret/);
    world.configure({});
  });

  await t.step("a socket and a state folder that are not the user's", async () => {
    const path = `${world.dir}/closed.sock`;
    using _socket = Deno.listen({ transport: "unix", path });
    Deno.chmodSync(path, 0);
    Deno.mkdirSync(`${world.stateDir}/projects`);
    Deno.chmodSync(`${world.stateDir}/projects`, 0);
    const { engine, permissions } = await examine({ DOCKER_HOST: `unix://${path}` });
    assert.match(engine, /^fail Your user may not use the docker socket.*usermod/s);
    assert.match(permissions, /^fail \S+\/projects cannot be written.*chown/);
  });
});

Deno.test("doctor names each fault that takes the engine to see", async (t) => {
  await using world = await World.create();
  world.write("README.md", "");

  await t.step("an engine that sees other files, and an old image", async () => {
    world.write("../elsewhere/other", "");
    const env = await standIns(world, {
      [world.engineName]: `for word; do
          shift; set -- "$@" "$(printf %s "$word" | sed 's|\\(source=[^,]*\\)/project,|\\1/elsewhere,|')"
        done
        [ "$1" = image ] || exec $REAL "$@"
        $REAL "$@" | sed 's/"Created": "..../"Created": "2020/'`,
    });
    const { project, image } = await doctor(world, { env });
    assert.match(project, /^fail The engine cannot see .*Share the folder/);
    assert.match(image, /^warn \S+ was built \d+ days ago.*--rebuild/);
  });

  await t.step("an image that is not built, and one that lacks extras", async () => {
    world.configure({ image: { name: "asylum-test-never-built" } });
    const unbuilt = await doctor(world);
    assert.match(unbuilt.image, /^warn \S+ is not built yet/);
    assert.match(unbuilt.project, /^ok /);
    world.configure(FULL.config);
    assert.match((await doctor(world, { env: FULL.env })).extras, /^warn .*downloaded: .*\buv\b/);
    world.configure({});
  });

  await t.step(
    "MCP servers that cannot work inside, and a running sandbox that is too loose",
    async () => {
      const fine = { command: "npx", args: [world.path("server.js")] };
      const mcpServers = { fine, brewed: { command: "/opt/homebrew/bin/server" } };
      world.write("../.claude.json", JSON.stringify({ mcpServers }));
      const stored = '{"claudeAiOauth":{"accessToken":"dummy"}}';
      world.write("../.asylum/agents/claude/.credentials.json", stored);
      world.write("../.codex/auth.json", '{"auth_mode":"chatgpt"}');
      const local = { httpUrl: "http://localhost:3845/mcp" };
      world.write("../.gemini/settings.json", JSON.stringify({ mcpServers: { local } }));
      world.write("../.codex/config.toml", '[mcp_servers.boxed]\ncommand = "docker"\n');
      const flags = ["-p", `${freePort()}`];
      await world.hold(flags);
      const { mcp, login, sandbox, ports } = await doctor(world, {
        flags: [...flags, "--network=off"],
      });
      assert.match(mcp, /^ok claude's server fine /m);
      assert.match(mcp, /^warn claude's server brewed runs \S+, which the sandbox does not have/m);
      assert.match(mcp, /^warn gemini's server local is at localhost/m);
      assert.match(mcp, /^warn codex's server boxed needs a container engine/m);
      assert.match(
        login,
        /^ok claude .*\nwarn gemini .*GEMINI_API_KEY.*\nwarn codex .*OPENAI_API_KEY/,
      );
      assert.match(sandbox, /^fail The running sandbox does not enforce .*network: off/);
      assert.equal(ports, undefined);
    },
  );
});
