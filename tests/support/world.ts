// A user of their own for each test: a HOME, projects, and the built bundle to run in them.

import assert from "node:assert/strict";
import { basename, dirname, join, resolve } from "node:path";
import { stringify } from "yaml";
import { BUNDLE } from "../../scripts/bundle.ts";
import { LABEL, ownerOf } from "../../src/backends/container/engine/labels.ts";
import { kill, run, spawn } from "../../src/host/process.ts";

/** The smallest image, under a name that no developer's own images have. */
export const TEST_IMAGE = {
  name: "asylum-test",
  base: Deno.env.get("ASYLUM_TEST_BASE") ?? "debian:trixie-slim",
  toolchains: ["node"],
  extras: false,
  "build-network": "host",
};

/** The command under test: the bundle, or a native executable in the release workflow. */
export const ASYLUM = Deno.env.has("ASYLUM_TEST_EXECUTABLE")
  ? [Deno.env.get("ASYLUM_TEST_EXECUTABLE")]
  : [Deno.execPath(), "run", "-A", "--no-config", BUNDLE];

// Only what it takes to reach the engine and the package sources: none of the developer's keys.
const INHERITED =
  /^(PATH|LANG|DOCKER_\w+|CONTAINERS?_\w+|XDG_RUNTIME_DIR|ASYLUM_ENGINE|SSL_CERT_FILE|NODE_EXTRA_CA_CERTS|(https?|no)_proxy)$/i;

// Under nohup, asylum would inherit the ignored signal from the tests. A caught one it does not.
Deno.addSignalListener("SIGHUP", () => {});

export const ENGINE = Deno.env.get("ASYLUM_ENGINE") ?? "docker";

export async function until(what, condition, seconds = 60) {
  const deadline = Date.now() + seconds * 1000;
  while (true) {
    const result = await condition();
    if (result) return result;
    assert.ok(Date.now() < deadline, `timed out waiting for ${what}`);
    await new Promise((wake) => setTimeout(wake, 50));
  }
}

/** Stdout of an outcome that must be a success. */
export function succeeded(outcome) {
  assert.equal(outcome.code, 0, `exit ${outcome.code}\n${outcome.stderr}\n${outcome.stdout}`);
  return outcome.stdout;
}

/** A client whose config folder is `folder` then builds with BuildKit, as users' clients do. */
export function linkBuildx(folder) {
  const [buildx, plugins] = [Deno.env.get("ASYLUM_TEST_BUILDX"), join(folder, "cli-plugins")];
  if (!buildx) return;
  Deno.mkdirSync(plugins, { recursive: true });
  Deno.symlinkSync(buildx, join(plugins, "docker-buildx"));
}

function linkOrCopy(from, to) {
  try {
    Deno.linkSync(from, to);
  } catch {
    Deno.copyFileSync(from, to);
  }
}

/** `await using world = await World.create()`. Disposal removes what this user made. */
export class World {
  children = [];
  command = ASYLUM;

  /** `config` is the global config file, on top of the test image. */
  static async create({ config = {}, env = {}, engine = ENGINE } = {}) {
    const world = new World();
    world.engineName = engine;
    world.client = [engine];
    world.dir = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "asylum-test-" }));
    world.home = join(world.dir, "home");
    world.stateDir = join(world.home, ".asylum");
    world.project = join(world.home, "project");
    world.env = {
      ...Object.fromEntries(Object.entries(Deno.env.toObject()).filter(([k]) => INHERITED.test(k))),
      HOME: world.home,
      ASYLUM_ENGINE: engine,
      DENO_NO_UPDATE_CHECK: "1",
      GIT_CONFIG_NOSYSTEM: "1",
      TERM: "xterm-256color",
      ...env,
    };
    Deno.mkdirSync(world.project, { recursive: true });
    linkBuildx(join(world.home, ".docker"));
    world.configure(config);
    world.owner = await ownerOf(world);
    return world;
  }

  /**
   * For the tests in as-root/: hands all that is there so far to another user, as whom asylum runs
   * from now on. A developer who is not root stays who they are. Returns the ids that apply.
   * With `ownEngine`, the engine is that user's rootless Podman.
   */
  async becomeUser(uid = 1000, gid = 1000, { ownEngine = false } = {}) {
    if (Deno.uid() !== 0) return { uid: Deno.uid(), gid: Deno.gid() };
    // Root's own folders, where Deno and the bundle may be, are closed to that user.
    const copies = ASYLUM.map((word, index) => {
      if (!word.startsWith("/")) return word;
      const copy = join(this.dir, `${index}-${basename(word)}`);
      if (!this.exists(copy)) linkOrCopy(Deno.realPathSync(word), copy);
      return copy;
    });
    succeeded(await run("chown", ["-hR", `${uid}:${gid}`, this.home]));
    Deno.chmodSync(this.dir, 0o755);
    const isPodman = this.engineName === "podman";
    const shared = isPodman ? Deno.env.get("ASYLUM_TEST_PODMAN_HOST") : this.env.DOCKER_HOST;
    const socket = !ownEngine && shared?.match(/^unix:\/\/(.*)/)?.[1];
    if (socket && isPodman) this.env.CONTAINER_HOST = shared;
    const groups = socket ? `--groups=${Deno.statSync(socket).gid}` : "--clear-groups";
    this.asUser = ["setpriv", `--reuid=${uid}`, `--regid=${gid}`, groups];
    this.command = [...this.asUser, ...copies];
    if (ownEngine) this.client = [...this.asUser, ...this.client];
    return { uid, gid };
  }

  /** For a test whose servers a proxy of the developer's could not reach. */
  dropProxy() {
    for (const name of Object.keys(this.env)) if (/_proxy$/i.test(name)) delete this.env[name];
  }

  configure(config) {
    const merged = { ...config, image: { ...TEST_IMAGE, ...config.image } };
    this.write(join(this.stateDir, "config.yaml"), stringify(merged));
  }

  /** Relative paths, here and below, start at the project. */
  path(path) {
    return resolve(this.project, path);
  }

  write(path, content, mode) {
    Deno.mkdirSync(dirname(this.path(path)), { recursive: true });
    const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
    Deno.writeFileSync(this.path(path), bytes, { mode });
  }

  read(path) {
    return Deno.readTextFileSync(this.path(path));
  }

  exists(path) {
    try {
      return !!Deno.lstatSync(this.path(path));
    } catch {
      return false;
    }
  }

  options({ cwd = ".", env, ...options } = {}) {
    return { ...options, cwd: this.path(cwd), env: { ...this.env, ...env }, clearEnv: true };
  }

  /** Runs a host program as this user, to its end. */
  exec([program, ...args], options) {
    return run(program, args, this.options(options));
  }

  asylum(args, options) {
    return this.exec([...this.command, ...args], options);
  }

  /** Stdout of a shell script that must succeed in the sandbox. */
  async inside(script, flags = [], options) {
    return succeeded(await this.asylum([...flags, "run", "sh", "-ec", script], options));
  }

  async git(args, options) {
    const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
    return succeeded(await this.exec([...this.asUser ?? [], "git", ...identity, ...args], options));
  }

  /** Makes a repository with one commit. */
  async gitInit(cwd = ".") {
    this.write(join(cwd, "README.md"), "# Project\n");
    await this.git(["init", "-q", "-b", "main"], { cwd });
    await this.git(["add", "-A"], { cwd });
    await this.git(["commit", "-qm", "First"], { cwd });
  }

  async engine(args, options) {
    this.usedEngine = true;
    return succeeded(await this.exec([...this.client, ...args], options)).trim();
  }

  /** The ids of this user's containers, networks or volumes. */
  async owned(kind, role) {
    const filters = [`${LABEL.owner}=${this.owner}`, ...role ? [`${LABEL.role}=${role}`] : []];
    const all = kind === "container" ? ["--all"] : [];
    const list = async (...labels) => {
      const args = [kind, "ls", "-q", ...all, ...labels.map((label) => `--filter=label=${label}`)];
      return (await this.engine(args, { cwd: this.dir })).split("\n").filter(Boolean);
    };
    if (kind !== "volume" || !role) return await list(...filters);
    // Some versions of Podman list a volume that has any one of the labels.
    const [own, inRole] = await Promise.all(filters.map((label) => list(label)));
    return own.filter((name) => inRole.includes(name));
  }

  /** Starts asylum without waiting. `output()` is what it has printed so far. */
  start(args, options) {
    const [program, ...words] = [...options?.command ?? this.command, ...args];
    const streams = { stdin: "piped", stdout: "piped", stderr: "piped" };
    const child = spawn(program, words, { ...this.options(options), ...streams });
    const text = { stdout: "", stderr: "" };
    const drained = Object.keys(text).map(async (name) => {
      for await (const chunk of child[name].pipeThrough(new TextDecoderStream())) {
        text[name] += chunk;
      }
    });
    const stdin = child.stdin.getWriter();
    const started = {
      pid: child.pid,
      running: true,
      output: () => text.stdout + text.stderr,
      write: (input) => stdin.write(new TextEncoder().encode(input)),
      kill: (signal) => kill(child, signal),
      exited: child.status.finally(() => started.running = false),
      /** Closes its stdin and waits for the outcome. */
      async end() {
        await stdin.close().catch(() => {});
        const [{ code }] = await Promise.all([child.status, ...drained]);
        return { code, ...text };
      },
    };
    this.children.push(started);
    return started;
  }

  /** Opens a session that keeps the sandbox busy until `end()`. */
  async hold(flags = [], options) {
    const session = this.start([...flags, "run", "sh", "-c", "echo HOLDING; cat"], options);
    await until("a session", () => session.output().includes("HOLDING") || !session.running, 600);
    assert.match(session.output(), /HOLDING/);
    return session;
  }

  /** Waits for the tidying that follows the last session. */
  async settled() {
    await until("the reaper to finish", async () => (await this.reapers()).length === 0);
  }

  async reapers() {
    const { stdout } = await run("ps", ["-eww", "-o", "pid=,args="]);
    const lines = stdout.split("\n").filter((line) => line.includes(` reap ${this.stateDir}/`));
    return lines.map((line) => parseInt(line));
  }

  async [Symbol.asyncDispose]() {
    for (const child of this.children) child.kill("SIGKILL");
    await Promise.all(this.children.map((child) => child.exited));
    if (this.usedEngine || this.exists(join(this.stateDir, "projects"))) {
      await this.removeOwned("container", "--force", "--volumes");
      await this.settled();
      await this.removeOwned("network");
      await this.removeOwned("volume", "--force");
    }
    await run("chmod", ["-R", "u+rwX", this.dir]);
    // A shell whose terminal has just closed may still be writing its history.
    await until("the test's folder to go", async () => (await run("rm", ["-rf", this.dir])).ok);
  }

  async removeOwned(kind, ...flags) {
    const ids = await this.owned(kind);
    if (ids.length) await this.exec([...this.client, kind, "rm", ...flags, ...ids], { cwd: "/" });
  }
}

/** For a config: `agent(script)` then starts an agent that is just a shell. */
export const SHELL_AGENT = { agents: { sh: { command: ["sh", "-c"] } } };

export const agent = (script) => ["-a", "sh", "--", script];
