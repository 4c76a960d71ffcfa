// A user's day with the release, after which its state folder holds each kind of file.

import assert from "node:assert/strict";
import { join } from "../../src/host/paths.ts";
import { type Files, readFiles } from "./files.ts";
import { outputOf, type World } from "./world.ts";

/** The folders in HOME. `settings` is approved and never launched; `crashed` lost its power. */
const PROJECTS = ["project", "settings", "crashed"];

/** The placeholders of every sandbox in the story. */
export const IDS = [...PROJECTS.map((name) => `id ${name}`), "id project fix+login"];

const CONFIG = `network: { mode: allowlist, allow: [approved.test] }
env: { GREETING: "hello \${TOKEN}" }
agents: { parrot: { command: [echo, parrot], resume: [resumed] } }
onboarding: { npm: true }
`;

/** An approval is a hash of a setting, so no path here may depend on the machine. */
const EVERY_PROJECT_KEY = `agent: parrot
ports: [3000, "0.0.0.0:9000:9001", 5353/udp]
volumes: ["/usr/share:/mnt/share:ro"]
env: { PLAIN: text, FROM_HOST: "\${LANG:-none}" }
versions: { java: 17 }
tab-title: "{project} {agent} {mode}"
features:
  session-name: true
  allow-agent-terminal-title: true
  shadow-node-modules: false
  onboarding: false
  checkpoints: false
onboarding: { npm: true }
packages: { apt: [jq], npm: [typescript], pip: [ruff], run: [echo built] }
docker: true
network: { mode: public, allow: ["*.example.com:443"] }
hide: ["*.pem", "!public.pem"]
limits: { memory: 8g, cpus: 1.5, pids: 512 }
keep-alive: 1h30m
caches: [/opt/cache]
services:
  db:
    image: postgres:17
    env: { POSTGRES_PASSWORD: "\${PASSWORD}" }
    command: [postgres, -d, "1"]
    ports: [5432]
    volumes: ["data:/var/lib/postgresql/data"]
    ready: [pg_isready]
agents: { parrot: { command: [echo], resume: [again], config: /opt/parrot } }
`;

/** Without sample hooks, which would be most of the fixture. */
const FIRST_COMMIT = "git init -q -b main --template= && git add -A && git commit -qm First";

/** Where git has no config, it writes this machine's user and host names into a reflog. */
const GIT = `#!/bin/sh
GIT_COMMITTER_NAME=Test GIT_COMMITTER_EMAIL=test@example.com PATH=\${PATH#*:} exec git "$@"
`;

/** Returns the files as they are at the end, and what the watcher would then have passed on. */
export async function liveThrough(world: World): Promise<{ files: Files; reap: string[] }> {
  world.write("../.gitconfig", "[user]\nname = Test\nemail = test@example.com\n");
  world.write(join(world.dir, "bin/git"), GIT, 0o755);
  world.env.PATH = `${join(world.dir, "bin")}:${world.env.PATH}`;
  await approveEveryKey(world);
  await work(world);

  // No terminal is left to show what the guard finds, so it stays unread.
  const killed = await world.hold();
  await onHost(world, "git config core.sshCommand planted");
  killed.kill("SIGKILL");
  await world.settled();

  const cwd = "../crashed";
  world.write(`${cwd}/README.md`, "# Crashed\n");
  await onHost(world, FIRST_COMMIT, cwd);
  const session = await world.hold(["--docker"], { cwd });
  // From the host, as the end of a second session would have the guard look.
  await onHost(world, "echo unsaved >>README.md; git config core.fsmonitor planted", cwd);
  const files = Object.assign({}, ...[".asylum", ...PROJECTS].map((p) => readFiles(world.home, p)));
  const reap = await watchersArguments(world);
  await session.end();
  return { files, reap };
}

async function approveEveryKey(world: World): Promise<void> {
  const cwd = "../settings";
  world.write(`${cwd}/.asylum`, EVERY_PROJECT_KEY);
  world.write(`${cwd}/.asylum.local.toml`, '[env]\nPERSONAL = "${TERM}"\n');
  await outputOf(world, ["secret", "set", "PASSWORD"], { cwd, input: "not-a-real-password" });
  await outputOf(world, ["trust"], { cwd });
}

async function work(world: World): Promise<void> {
  world.write(".asylum", CONFIG);
  world.write("README.md", "# Project\n");
  world.write("old.sh", "echo old\n", 0o755);
  world.write(".gitignore", "*.log\nnode_modules\n");
  world.write("package.json", "{}\n");
  world.write("package-lock.json", '{ "lockfileVersion": 3, "packages": { "": {} } }\n');
  world.write(".npmrc", "offline=true\naudit=false\nupdate-notifier=false\n");
  // Too large for a checkpoint, which says so once.
  world.write("large.log", new Uint8Array(2 * 1024 * 1024));
  await outputOf(world, ["secret", "set", "TOKEN"], { input: "not-a-real-token" });
  await outputOf(world, ["trust"]);
  await outputOf(world, ["net", "allow", "allowed.test"]);
  await onHost(world, FIRST_COMMIT);

  await world.inside(
    `echo Changed. >>README.md; rm old.sh; git commit -qam Second
    mkdir nested; echo 'network: open' >nested/.asylum
    curl -s http://refused.test >/dev/null
    echo 'an old command' >~/.zsh_history
    for agent in claude gemini codex; do echo "$agent's login" >~/.$agent/note; done`,
    ["--yes"],
  );
  await world.settled();
  await outputOf(world, ["-a", "parrot"]);
  Deno.removeSync(join(world.home, "project/large.log"));
  await world.inside(
    "echo fixed >login.txt; git add login.txt; git commit -qm 'Fix the login'; echo x >draft.txt",
    ["-b", "fix/login"],
  );
  await world.settled();
  await outputOf(world, ["-b", "fix/login", "diff"]);
}

async function onHost(world: World, script: string, cwd?: string): Promise<void> {
  const { ok, stderr } = await world.exec(["sh", "-ec", script], { cwd });
  assert.ok(ok, stderr);
}

async function watchersArguments(world: World): Promise<string[]> {
  const [pid] = await world.reapers();
  const { stdout } = await world.exec(["ps", "-ww", "-o", "args=", "-p", `${pid}`]);
  const words = stdout.trim().split(" ");
  assert.ok(words.includes("reap"), "the session has no watcher");
  return words.slice(words.indexOf("reap"));
}
