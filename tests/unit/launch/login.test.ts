import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { claudeLogin } from "../../../src/agents/claude-login.ts";
import { authOverride, geminiLogin } from "../../../src/agents/gemini-login.ts";
import { parseArgs } from "../../../src/cli/parse.ts";
import { defaultConfig } from "../../../src/config/settings.ts";
import { list, lstat, readText } from "../../../src/host/files.ts";
import { lock } from "../../../src/host/locks.ts";
import { sleep } from "../../../src/host/process.ts";
import { chosenAccount } from "../../../src/launch/login/accounts.ts";
import { logIn, outcomeOf } from "../../../src/launch/login/login.ts";
import { logOut } from "../../../src/launch/login/logout.ts";
import { planLogin } from "../../../src/launch/login/plan.ts";
import { temporaryHost } from "../../support/host.ts";

const account = (host, ...words) => chosenAccount(host, parseArgs(["login", ...words]));

function write(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    Deno.mkdirSync(dirname(join(folder, path)), { recursive: true });
    const text = typeof content === "string" ? content : JSON.stringify(content);
    Deno.writeTextFileSync(join(folder, path), text);
  }
}

Deno.test("the account is the one named, or the agent that a launch here would start", async () => {
  using host = temporaryHost();
  write(host.stateDir, { "config.yaml": "agent: gemini\nagents: { aider: { command: [aider] } }" });
  write(host.cwd, { ".asylum": "agent: codex" });
  assert.equal((await account(host)).name, "codex");
  assert.equal((await account({ ...host, cwd: host.home })).name, "gemini");
  assert.equal((await account(host, "-a", "claude")).name, "claude");
  await assert.rejects(account(host, "aider"), /aider is an agent of your own/);
  write(host.cwd, { ".asylum": "agent: [" });
  assert.equal((await account(host, "GitHub")).name, "github");
  await assert.rejects(account(host, "constructor"), /no login "constructor"/);
  await assert.rejects(account(host), /\.asylum/);
  assert.throws(() => parseArgs(["login", "codex", "status"]), /put the others after --/);
});

Deno.test("a login keeps the user's policy and proxy, and gets none of their keys", async () => {
  using host = temporaryHost({ env: { GH_TOKEN: "key", HTTPS_PROXY: "http://localhost:1" } });
  const github = await account(host, "github");
  const planned = (mode, flag) => {
    const env = { HTTPS_PROXY: "http://proxy:1", OTHER: "key" };
    const global = { ...defaultConfig(), env, network: { mode, allow: ["sso.test"] } };
    return planLogin(host, github, github.login.flow([]), global, flag);
  };
  assert.equal(planned("open").variables.HTTPS_PROXY, "http://proxy:1");
  assert.ok(!Object.values(planned("open").variables).includes("key"));
  assert.deepEqual(planned("allowlist").plan.network.allow, ["sso.test"]);
  assert.deepEqual([planned("public").plan.network.mode, planned("public").reachable], [
    "public",
    [],
  ]);
  assert.deepEqual(planned("off").plan.network, { mode: "allowlist", allow: [] });
  assert.ok(planned("off").reachable.includes("github.com:443"));
  assert.equal(planned("open", "off").plan.network.mode, "off");
});

Deno.test("a flow that would hang, or send a key to the model, needs a terminal", async () => {
  using host = temporaryHost();
  for (const name of ["claude", "gemini"]) {
    await assert.rejects(logIn(host, await account(host, name), [], {}), /needs a terminal/);
  }
});

Deno.test("what is stored decides whether a login worked", () => {
  const said = (status, before, after) => Object.values(outcomeOf("x", { status, before, after }));
  assert.deepEqual(said(0), [1, "x is not logged in."]);
  assert.deepEqual(said(130, "old"), [
    130,
    "x is not logged in, and has dropped its earlier login.",
  ]);
  assert.deepEqual(said(130, "old", "new"), [0, "x is logged in, for all your projects."]);
  assert.match(said(1, "old", "old").join(), /^1,The login did not finish/);
  assert.match(said(0, "old", "old").join(), /^0,Nothing has changed/);
});

Deno.test("a logout removes the login and its placeholder, and nothing else", async () => {
  using host = temporaryHost({ env: { ANTHROPIC_API_KEY: "key" } });
  const claude = await account(host, "claude");
  const credentials = { claudeAiOauth: { accessToken: "token" }, mcpOAuth: { server: {} } };
  const state = { primaryApiKey: "key", oauthAccount: {}, theme: "dark" };
  const folders = [claude.folder("inside"), claude.folder("outside")];
  for (const folder of [...folders, join(host.home, ".claude")]) {
    write(folder, { ".credentials.json": credentials, ".claude.json": state });
    write(folder, { "backups/.claude.json.1": state, "backups/.claude.json.2": {} });
  }
  write(folders[0], { "settings.json": { apiKeyHelper: "vault" } });

  await logOut(host, claude, { dryRun: true });
  const refreshing = await lock(join(host.stateDir, "broker/claude.lock"));
  const done = logOut(host, claude);
  await sleep(20);
  assert.ok(claudeLogin.stored(folders[0]));
  refreshing[Symbol.dispose]();
  await done;

  for (const folder of folders) {
    const read = (name) => JSON.parse(readText(join(folder, name)));
    assert.deepEqual(read(".credentials.json"), { mcpOAuth: { server: {} } });
    assert.deepEqual(read(".claude.json"), { theme: "dark" });
    assert.deepEqual(list(join(folder, "backups")).map(({ name }) => name), [".claude.json.2"]);
  }
  assert.ok(!claudeLogin.isDone(folders[1], {}));
  assert.ok(claudeLogin.stored(join(host.home, ".claude")));
  assert.match(host.output.stderr, /Removed.*\n.*host's ANTHROPIC_API_KEY, and its settings in ~/);
});

Deno.test("a logout names the host's GitHub token only if sandboxes get it", async () => {
  using host = temporaryHost({ env: { GH_TOKEN: "token" } });
  const github = await account(host, "github");
  await logOut(host, github);
  assert.equal(host.output.stderr, "asylum: There is no stored login for github.\n");
  write(host.stateDir, { "config.yaml": "credentials: { github: true }" });
  await logOut(host, github);
  assert.match(host.output.stderr, /still gets a key from the host, by `credentials.github: true`/);
});

Deno.test("a logout follows no link that a sandbox has left", async () => {
  using host = temporaryHost();
  const own = join(host.home, "own");
  const text = '{"primaryApiKey":"key","oauth_token":"token"}';
  write(own, { ".claude.json": text });
  const links = {
    claude: [".credentials.json", ".claude.json", "backups"],
    codex: ["auth.json"],
    gemini: ["oauth_creds.json"],
    github: ["hosts.yml"],
  };
  for (const [name, files] of Object.entries(links)) {
    const chosen = await account(host, name);
    const folder = chosen.folder("inside");
    Deno.mkdirSync(folder, { recursive: true });
    for (const file of files) {
      Deno.symlinkSync(file === "backups" ? own : join(own, ".claude.json"), join(folder, file));
    }
    await logOut(host, chosen);
    assert.equal(lstat(join(folder, files[0])), undefined);
    assert.equal(readText(join(own, ".claude.json")), text);
  }
});

Deno.test("Gemini's selected way to log in stands only while it can work", () => {
  const [key, google, vertex] = ["gemini-api-key", "oauth-personal", "vertex-ai"];
  const chosen = (selected, ...held) =>
    authOverride({
      selected,
      hasSignIn: held.includes("sign-in"),
      hasTypedKey: held.includes("typed"),
      has: (name) => held.includes(name),
    });
  assert.equal(chosen(google, "GEMINI_API_KEY"), key);
  assert.equal(chosen(google, "typed"), key);
  assert.equal(chosen(google, "GOOGLE_API_KEY"), vertex);
  assert.equal(chosen(vertex, "GEMINI_API_KEY"), key);
  assert.equal(chosen(google, "GEMINI_API_KEY", "sign-in"), key);
  assert.equal(chosen(google, "GEMINI_API_KEY", "sign-in", "GOOGLE_CLOUD_PROJECT"), undefined);
  assert.equal(chosen(vertex, "GEMINI_API_KEY", "GOOGLE_API_KEY"), undefined);
  assert.equal(chosen(vertex, "sign-in", "GOOGLE_CLOUD_PROJECT"), undefined);
  assert.equal(chosen(undefined, "typed"), key);
  assert.equal(chosen(undefined, "sign-in"), google);
  assert.equal(chosen(undefined), undefined);
});

Deno.test("an abandoned login leaves Gemini's settings as they were, comments too", () => {
  using host = temporaryHost();
  const settings = '// Mine.\n{ "security": { "auth": { "selectedType": "vertex-ai" } } }';
  write(host.home, { "settings.json": settings });
  {
    using _ready = geminiLogin.flow([]).prepare(host.home);
    assert.doesNotMatch(readText(join(host.home, "settings.json")), /vertex/);
  }
  assert.equal(readText(join(host.home, "settings.json")), settings);
});

Deno.test("a Google sign-in is in doubt without a project or a key", () => {
  using host = temporaryHost();
  write(host.home, { "oauth_creds.json": {} });
  assert.match(geminiLogin.doubt(host.home, {}), /refuses personal accounts/);
  assert.equal(geminiLogin.doubt(host.home, { GEMINI_API_KEY: "key" }), undefined);
  write(host.home, { ".env": "export GOOGLE_CLOUD_PROJECT='work'" });
  assert.equal(geminiLogin.doubt(host.home, {}), undefined);
});
