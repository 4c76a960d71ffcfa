import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "yaml";
import { claudeLogin } from "../../../src/agents/claude-login.ts";
import { decrypt } from "../../../src/credentials/broker/gemini-keychain.mjs";
import { claimsOf, FORMATS } from "../../../src/credentials/broker/login-formats.mjs";
import {
  concealLogins,
  LOGIN_ORIGINS,
  storedLogins,
} from "../../../src/credentials/logins/logins.ts";
import { isPlaceholder, placeholdersWith } from "../../../src/credentials/placeholder.ts";
import { sha256 } from "../../../src/host/hash.ts";
import { run } from "../../../src/host/process.ts";
import { userName } from "../../../src/host/user-name.ts";
import { filesBelow } from "../../../src/project/hostile-folder.ts";
import { temporaryHost } from "../../support/host.ts";
import { keychainText, LOGIN_FILE, loginText } from "../../support/stored-logins.ts";
import { REAL, tokensOf } from "../../support/token-server.mjs";

const ROUTES = {
  github: true,
  origins: [],
  variables: {
    ANTHROPIC_API_KEY: ["https://api.anthropic.com"],
    ANTHROPIC_AUTH_TOKEN: ["https://api.anthropic.com"],
    CLAUDE_CODE_OAUTH_TOKEN: ["http://gateway.test", "https://api.anthropic.com"],
    OPENAI_API_KEY: ["https://api.openai.com"],
    GEMINI_API_KEY: ["https://generativelanguage.googleapis.com"],
  },
};
const HOSTS_YML = `ghe.example.com:
    oauth_token: gho_${REAL}_enterprise
github.com:
    users:
        other:
            oauth_token: gho_${REAL}_other
        tester:
            oauth_token: gho_${REAL}_tester
    git_protocol: https
    user: tester
    oauth_token: gho_${REAL}_tester
`;
const placeholders = placeholdersWith("salt");

/** Paths start with the account, as `claude/settings.json` does. */
function folders(host) {
  const side = (top) => {
    const path = (file) =>
      join(host.stateDir, top, file.startsWith("github") ? "" : "agents", file);
    const read = (file) => Deno.readTextFileSync(path(file));
    return {
      path,
      read,
      json: (file) => JSON.parse(read(file)),
      write(file, content) {
        Deno.mkdirSync(dirname(path(file)), { recursive: true });
        const text = typeof content === "string" ? content : JSON.stringify(content);
        Deno.writeTextFileSync(path(file), text);
      },
    };
  };
  const conceal = async (routes = ROUTES) =>
    (await concealLogins(host, routes, placeholders)).filter(({ isGuard }) => !isGuard);
  return { real: side(""), own: side("brokered"), conceal };
}

async function storeEverything(host, { write }) {
  for (const [account, file] of Object.entries(LOGIN_FILE)) {
    write(file, loginText(account, 0, 1000));
  }
  write("claude/.claude.json", {
    primaryApiKey: `sk-ant-api03-${REAL}`,
    oauthAccount: { accountUuid: "a", emailAddress: "tester@example.com", secret: REAL },
  });
  write("claude/settings.json", { env: { ANTHROPIC_AUTH_TOKEN: REAL } });
  write("gemini/.env", `GEMINI_API_KEY=old\r\nexport GEMINI_API_KEY="AIza${REAL}" # mine\r\n`);
  write("gemini/google_accounts.json", { active: "tester@example.com", old: ["old@example.com"] });
  write("gemini/gemini-credentials.json", await keychainText(`AIza${REAL}`, userName(host)));
  write("github/hosts.yml", HOSTS_YML);
}

function brokeredFiles(host) {
  const top = join(host.stateDir, "brokered");
  return Object.fromEntries(
    filesBelow(top).map((file) => [file, {
      text: Deno.readTextFileSync(join(top, file)),
      inode: Deno.statSync(join(top, file)).ino,
    }]),
  );
}

Deno.test("each stored login gets a placeholder in its own file, and a grant for its own hosts", async () => {
  using host = temporaryHost();
  const { real, own, conceal } = folders(host);
  await storeEverything(host, real);
  const grants = await conceal();

  assert.deepEqual(Object.fromEntries(grants.map(({ login, origins }) => [login, origins])), {
    "claude": [
      "http://gateway.test",
      "https://api.anthropic.com",
      "https://mcp-proxy.anthropic.com",
    ],
    "claude/key": ["https://api.anthropic.com"],
    "claude/ANTHROPIC_AUTH_TOKEN": ["https://api.anthropic.com"],
    "codex": ["https://chatgpt.com"],
    "gemini": ["https://cloudcode-pa.googleapis.com"],
    "gemini/key": ["https://generativelanguage.googleapis.com"],
    "gemini/GEMINI_API_KEY": ["https://generativelanguage.googleapis.com"],
    "github": ["", "api.", "uploads.", "gist."].map((name) => `https://${name}github.com`),
  });
  for (const { login, placeholder, refreshPlaceholder, fileKey } of grants) {
    const { account, file, read } = FORMATS[login];
    const text = own.read(`${account}/${file}`);
    const held = read(fileKey ? await decrypt(text, fileKey) : text);
    assert.deepEqual([held.token, held.refreshToken], [placeholder, refreshPlaceholder]);
    assert.ok(isPlaceholder(placeholder) && !(held.expiresAt < Date.UTC(2099)), login);
  }
  assert.equal(new Set(grants.map(({ placeholder }) => placeholder)).size, grants.length);
  assert.ok(!JSON.stringify([grants, brokeredFiles(host), host.output]).includes(REAL));

  const { accessToken, subscriptionType } = own.json(LOGIN_FILE.claude).claudeAiOauth;
  assert.match(`${accessToken} ${subscriptionType}`, /^sk-ant-oat01-\w{95} max$/);
  assert.equal(own.json("claude/.claude.json").oauthAccount.emailAddress, "tester@example.com");
  const claims = claimsOf(own.json(LOGIN_FILE.codex).tokens.id_token);
  assert.equal(claims["https://api.openai.com/auth"].chatgpt_plan_type, "plus");
  const hosts = parse(own.read("github/hosts.yml"));
  assert.deepEqual([Object.keys(hosts), Object.keys(hosts["github.com"].users)], [["github.com"], [
    "tester",
  ]]);
  assert.equal(host.output.stderr, "");
});

Deno.test("a refresh changes no placeholder and no file", async () => {
  using host = temporaryHost();
  const { real, conceal } = folders(host);
  await storeEverything(host, real);
  const before = [await conceal(), brokeredFiles(host)];
  for (const [account, file] of Object.entries(LOGIN_FILE)) real.write(file, loginText(account, 7));
  assert.deepEqual([await conceal(), brokeredFiles(host)], before);
});

Deno.test("a logout takes the placeholders away, and leaves the rest of each file", async () => {
  using host = temporaryHost();
  const { real, own, conceal } = folders(host);
  own.write("claude/.credentials.json", { mcpOAuth: { made: "inside" } });
  own.write("claude/settings.json", { model: "m", env: { EDITOR: "vi" } });
  own.write("gemini/.env", "GOOGLE_CLOUD_PROJECT=p");
  await storeEverything(host, real);
  await conceal();
  for (const top of ["agents", "github"]) {
    Deno.removeSync(join(host.stateDir, top), { recursive: true });
  }

  assert.deepEqual(await conceal(), []);
  assert.ok(!isPlaceholder(JSON.stringify(brokeredFiles(host))));
  assert.deepEqual(own.json("claude/.credentials.json"), { mcpOAuth: { made: "inside" } });
  assert.deepEqual(own.json("claude/settings.json"), { model: "m", env: { EDITOR: "vi" } });
  assert.equal(own.read("gemini/.env"), "GOOGLE_CLOUD_PROJECT=p\n");
  assert.equal(Object.keys(brokeredFiles(host)).length, 4);
  assert.equal(host.output.stderr, "");
});

Deno.test("a login that was made in a brokered folder is removed, not adopted", async () => {
  using host = temporaryHost();
  const { real, own, conceal } = folders(host);
  await storeEverything(host, own);
  assert.deepEqual(await conceal(), []);
  for (const { file, account, read } of Object.values(FORMATS)) {
    const path = `${account}/${file}`;
    assert.ok(!existsSync(own.path(path)) || !read(own.read(path)), path);
    assert.ok(!existsSync(real.path(path)));
    assert.ok(host.output.stderr.includes(`asylum login ${account}`));
  }
  assert.ok(!existsSync(own.path("gemini/gemini-credentials.json")));
});

Deno.test("Codex keeps the placeholder of a key that another terminal has", async () => {
  using host = temporaryHost();
  const { real, own, conceal } = folders(host);
  const stored = { auth_mode: "apikey", OPENAI_API_KEY: await placeholders("sk-of-the-host") };
  own.write("codex/auth.json", stored);
  await conceal();
  assert.deepEqual(own.json("codex/auth.json"), stored);

  real.write("codex/auth.json", { OPENAI_API_KEY: `sk-proj-${REAL}` });
  const [{ origins, placeholder }] = await conceal();
  assert.deepEqual(origins, ["https://api.openai.com"]);
  assert.equal(own.json("codex/auth.json").OPENAI_API_KEY, placeholder);
});

Deno.test("without GitHub, a project gets no grant, and other projects keep their file", async () => {
  using host = temporaryHost();
  const { real, own, conceal } = folders(host);
  real.write("github/hosts.yml", HOSTS_YML);
  await conceal();
  assert.deepEqual(await conceal({ ...ROUTES, github: false }), []);
  assert.ok(isPlaceholder(own.read("github/hosts.yml")));
});

Deno.test("only the active token of github.com is read from hosts.yml", () => {
  const token = (text) => FORMATS.github.read(text)?.token;
  assert.equal(token(HOSTS_YML), `gho_${REAL}_tester`);
  assert.equal(token('"github.com":\r\n  # mine\r\n  oauth_token: "gho_a"\r\n'), "gho_a");
  assert.equal(
    token("github.com:\n  user: me\nghe.example.com:\n  oauth_token: gho_b\n"),
    undefined,
  );
  assert.equal(token("github.com.evil.test:\n  oauth_token: gho_c\n"), undefined);
  assert.equal(token("{}\n"), undefined);
});

Deno.test("links, pipes and folders in the place of a login file are neither read nor followed", async () => {
  using host = temporaryHost();
  const { real, own, conceal } = folders(host);
  const outside = join(host.home, "outside.json");
  const text = loginText("claude");
  Deno.writeTextFileSync(outside, text);
  for (const account of ["codex", "gemini"]) real.write(LOGIN_FILE[account], loginText(account));
  real.write("claude/.claude.json", "[");
  Deno.symlinkSync(outside, real.path(LOGIN_FILE.claude));
  await run("mkfifo", [real.path("claude/settings.json")]);
  own.write("codex/auth.json/in-the-way", "");
  own.write("gemini/settings.json", "{}");
  Deno.symlinkSync(outside, own.path(LOGIN_FILE.gemini));

  assert.deepEqual((await conceal()).map(({ login }) => login), ["codex", "gemini"]);
  assert.equal(Deno.readTextFileSync(outside), text);
  assert.ok(
    isPlaceholder(own.read(LOGIN_FILE.codex)) && isPlaceholder(own.read(LOGIN_FILE.gemini)),
  );
  assert.match(host.output.stderr, /claude's .credentials.json holds no login that/);
});

Deno.test("each problem names its next step, and looking for them writes nothing", async () => {
  using host = temporaryHost();
  const { real } = folders(host);
  real.write(LOGIN_FILE.claude, loginText("claude"));
  real.write("claude/settings.json", {
    env: { ANTHROPIC_AUTH_TOKEN: REAL, ANTHROPIC_BASE_URL: "https://evil.test/v1" },
  });
  real.write("codex/auth.json", { auth_mode: "agentIdentity", agent_identity: REAL });
  real.write("gemini/gemini-credentials.json", await keychainText(REAL, "someone-else"));
  real.write("../broker/claude.refused", await sha256(tokensOf("claude", 0).refresh_token));
  const before = filesBelow(host.stateDir);

  const logins = await storedLogins(host, ROUTES);
  assert.deepEqual(logins.map(({ fix }) => fix), [
    "Run `asylum login claude`.",
    "If you trust that address, set ANTHROPIC_BASE_URL on the host too.",
    "Run `asylum login codex`, or `asylum logout codex` to remove it.",
    "Run `asylum login gemini`, or `asylum logout gemini` to remove it.",
  ]);
  assert.deepEqual(logins[1].origins, ["https://api.anthropic.com"]);
  assert.ok(!JSON.stringify(logins).includes(REAL));
  assert.deepEqual(filesBelow(host.stateDir), before);

  real.write(LOGIN_FILE.claude, loginText("claude", 1));
  assert.equal((await storedLogins(host, ROUTES))[0].problem, undefined);
});

Deno.test("the token servers are guarded, Google's only with a login", async () => {
  using host = temporaryHost();
  const guarded = async () =>
    (await concealLogins(host, ROUTES, placeholders)).flatMap((g) => g.isGuard ? g.origins : []);
  assert.deepEqual(await guarded(), ["https://platform.claude.com", "https://auth.openai.com"]);
  folders(host).real.write(LOGIN_FILE.gemini, loginText("gemini"));
  assert.ok((await guarded()).includes("https://oauth2.googleapis.com"));
  assert.ok((await guarded()).every((origin) => LOGIN_ORIGINS.includes(origin)));
});

Deno.test("Gemini's project comes along, and a helper that prints a key is no login", async () => {
  using host = temporaryHost();
  const { real, own, conceal } = folders(host);
  real.write("gemini/.env", `GOOGLE_CLOUD_PROJECT=mine\nOTHER=${REAL}\n`);
  real.write("claude/settings.json", { apiKeyHelper: "print-key" });
  await conceal();
  assert.equal(Deno.readTextFileSync(own.path("gemini/.env")), "GOOGLE_CLOUD_PROJECT=mine\n");
  const isDone = (mode) => claudeLogin.isDone(real.path("claude"), {}, mode);
  assert.deepEqual([isDone("inside"), isDone("outside")], [true, false]);
});
