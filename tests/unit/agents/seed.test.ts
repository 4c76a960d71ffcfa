import assert from "node:assert/strict";
import { join } from "node:path";
import { parse } from "smol-toml";
import { agentFolder, allAgents, BUILT_IN_AGENTS } from "../../../src/agents/catalog.ts";
import { seedBrokeredFolders, seedConfig } from "../../../src/agents/seed.ts";
import { run } from "../../../src/host/process.ts";
import { temporaryHost } from "../../support/host.ts";
import { linkTo, readTree, writeTree } from "../../support/trees.ts";

const [claude, gemini, codex] = BUILT_IN_AGENTS;
const each = (paths, content = "text") => Object.fromEntries(paths.map((path) => [path, content]));
const copyOf = (host, agent, mode) => readTree(agentFolder(host, agent, mode));
const pathsOf = (host, agent, mode) => Object.keys(copyOf(host, agent, mode)).sort();
const key = (prefix, length = 40) => prefix + "".padEnd(length, "SECRET1");
const custom = (host, name = "mine") =>
  allAgents({ agents: { [name]: { command: ["x"], resume: [], config: `${host.home}/.mine` } } })
    .at(-1);

Deno.test("each agent gets what is wanted, and neither its login nor a browser's profile", async () => {
  const cases = [
    [claude, [
      ...["CLAUDE.md", "agents/a.md", "commands/a.md", "hooks/a.sh", "keybindings.json"],
      ...["output-styles/a.md", "plugins/cache/a/b.js", "rules/a.md", "skills/a/SKILL.md"],
    ], [".credentials.json", "backups/a", "ide/1.lock", "shell-snapshots/a.sh", "unknown/a"]],
    [gemini, [
      ...[".env", "GEMINI.md", "commands/a.toml", "extensions/a/b.js", "policies/a.toml"],
    ], [
      ...["oauth_creds.json", "google_accounts.json", "mcp-oauth-tokens.json", "tmp/a/b"],
      ...["cli-browser-profile/Default/Cookies", "antigravity/a", "antigravity-browser-profile/a"],
    ]],
    [codex, [
      ...[
        "AGENTS.md",
        "config.toml",
        "fast.config.toml",
        "hooks.json",
        "prompts/a.md",
        "rules/a.rules",
      ],
    ], ["auth.json", ".credentials.json", "secrets/a.age", "sessions/a.jsonl", "state_5.sqlite"]],
  ];
  for (const [agent, wanted, unwanted] of cases) {
    using host = temporaryHost();
    writeTree(agent.hostConfig(host).folder, each([...wanted, ...unwanted]));
    await seedConfig(host, agent);
    await seedConfig(host, agent);
    assert.deepEqual(pathsOf(host, agent), wanted);
    assert.equal(host.output.stderr.split(`\`asylum login ${agent.name}\``).length, 2);
    assert.doesNotMatch(host.output.stderr, /warning/);
  }
});

Deno.test("a login stays behind in a wanted folder, under another name and behind a link", async () => {
  using host = temporaryHost();
  const kept = {
    "skills/a/SKILL.md": 'The answer is {"refresh_token": "abc123"}.',
    "skills/a/oauth.py": "refresh_token = response.refresh_token\n",
    "skills/a/schema.json": '{"refresh_token": {"type": "string"}}',
    "plugins/a/node_modules/cookies/index.js": "",
  };
  writeTree(host.home, {
    ...each([
      ".codex/auth.json",
      ".gemini/antigravity/state.pb",
      "chrome/Local State",
      "chrome/Default/History",
    ]),
  });
  writeTree(join(host.home, ".claude"), {
    ...kept,
    ...each([
      "skills/a/auth.json",
      "plugins/a/.credentials.json",
      "skills/a/web/Cookies",
      "skills/a/web/History",
    ]),
    "skills/a/token.json": { refresh_token: "abc123" },
    "skills/a/state.json": { cookies: [{ name: "a", value: "b", httpOnly: true }] },
    "skills/a/jar": "# Netscape HTTP Cookie File\n",
    "skills/a/login.yaml": "user: me\nrefresh_token: abc123\n",
    "hooks/renew.sh": `curl -d ${key("sk-ant-ort01-")}`,
    "commands/innocent.md": linkTo(join(host.home, ".codex/auth.json")),
    "rules/gravity": linkTo(join(host.home, ".gemini/antigravity")),
    "rules/state": linkTo(join(host.home, ".gemini/antigravity/state.pb")),
    "agents": linkTo(join(host.home, "chrome")),
    "skills/all": linkTo(join(host.home, ".claude")),
    "skills/loop": linkTo("loop"),
  });
  await seedConfig(host, claude);
  assert.deepEqual(copyOf(host, claude), kept);
  assert.match(host.output.stderr, /commands\/innocent\.md: it holds a login or cookies/);
});

Deno.test("what settings and instructions name comes along, unless it is history or forbidden", async () => {
  using host = temporaryHost();
  const named = {
    "settings.json": JSON.stringify({
      statusLine: { command: 'bash "$HOME/.claude/my line.sh"' },
      hooks: {
        Stop: [{ hooks: [{ command: `python3 ${host.home}/.claude/tools/stop.py --now` }] }],
      },
      permissions: { deny: ["Read(~/.claude/private.txt)"] },
      model: "opus",
    }),
    "my line.sh": '. "$(dirname "$0")/colours.sh"; jq . ~/.claude/.credentials.json',
    "CLAUDE.md": "@STYLE.md\nSee @~/.claude/docs/a.md. Old talks are in ~/.claude/projects/.",
    "STYLE.md": "Also @./TONE.md.",
    "commands/go.md": "Follow @~/.claude/method/go.md",
    "plugins/a/README.md": "Reads ~/.claude/private.txt",
    ...each([
      "colours.sh",
      "tools/stop.py",
      "tools/lib.py",
      "docs/a.md",
      "TONE.md",
      "method/go.md",
    ]),
  };
  const others = each(["private.txt", "projects/a/b.jsonl", ".credentials.json", "model/a"]);
  writeTree(join(host.home, ".claude"), { ...named, ...others });
  const ofCodex = { "config.toml": 'model_instructions_file = "mine.md"\n', "mine.md": "" };
  writeTree(join(host.home, ".codex"), ofCodex);
  await seedBrokeredFolders(host, BUILT_IN_AGENTS);
  assert.deepEqual(copyOf(host, claude), named);
  assert.deepEqual(pathsOf(host, claude, "outside"), Object.keys(named).sort());
  assert.deepEqual(copyOf(host, codex), ofCodex);
});

Deno.test("settings come without the account and without a refresh token", async () => {
  using host = temporaryHost();
  const mcpServers = { usage: { command: "a", env: { ACCOUNT: "b" } } };
  writeTree(host.home, {
    ".claude.json": {
      theme: "dark",
      mcpServers,
      projects: { "/app": { mcpServers, history: ["a prompt"], lastSessionId: "a" } },
      oauthAccount: { emailAddress: "me@example.com" },
      primaryApiKey: "a",
      hasAvailableSubscription: true,
      s1mAccessCache: {},
    },
    ".claude/settings.json": { env: { A: "b", CLAUDE_CODE_OAUTH_REFRESH_TOKEN: "abc123" } },
    ".gemini/.env": "A=b\nDRIVE_REFRESH_TOKEN=abc123\n",
  });
  await seedConfig(host, claude);
  await seedConfig(host, gemini);
  const copy = copyOf(host, claude);
  assert.deepEqual(JSON.parse(copy[".claude.json"]), {
    theme: "dark",
    mcpServers,
    projects: { "/app": { mcpServers } },
  });
  assert.deepEqual(JSON.parse(copy["settings.json"]), { env: { A: "b" } });
  assert.deepEqual(copyOf(host, gemini), { ".env": "A=b\n" });
  assert.match(host.output.stderr, /Your claude login was not copied/);
  assert.doesNotMatch(host.output.stderr, /Your gemini login|abc123/);
});

Deno.test("a login that asylum has stored stays, and is not said to be missing", async () => {
  using host = temporaryHost();
  writeTree(host.home, { ".codex/auth.json": "the host's", ".codex/AGENTS.md": "text" });
  writeTree(agentFolder(host, codex), { "auth.json": "stored" });
  await seedConfig(host, codex);
  assert.deepEqual(copyOf(host, codex), { "AGENTS.md": "text", "auth.json": "stored" });
  assert.doesNotMatch(host.output.stderr, /login/);
});

Deno.test("a custom agent's folder is copied less its logins, and its brokered one starts empty", async () => {
  using host = temporaryHost();
  writeTree(join(host.home, ".mine"), {
    ...each(["rc", "any/thing", "cache/a", "profile/cookies.sqlite", "profile/places.sqlite"]),
    "accounts.json": { work: { refresh: "0123456789abcdef", access: "a" } },
  });
  const mine = custom(host);
  await seedConfig(host, mine);
  assert.deepEqual(pathsOf(host, mine), ["any/thing", "rc"]);
  assert.match(host.output.stderr, /accounts\.json: it holds a login/);
  const told = () => host.output.stderr.split("folder starts empty").length - 1;
  await seedBrokeredFolders(host, [claude, mine], claude);
  assert.equal(told(), 0);
  await seedBrokeredFolders(host, [claude, mine], mine);
  await seedBrokeredFolders({ ...host, terminal: { warnOnce: assert.fail } }, [claude, mine], mine);
  assert.equal(told(), 1);
  assert.deepEqual(pathsOf(host, mine, "outside"), []);
});

Deno.test("the brokered folders get the settings, and no key of an agent or of GitHub", async () => {
  using host = temporaryHost({ env: { GEMINI_API_KEY: "SECRET-of-the-host" } });
  const github = {
    command: "gh-mcp",
    env: { GITHUB_PERSONAL_ACCESS_TOKEN: "SECRET", TOOLS: "all" },
  };
  const others = { env: { SLACK_TOKEN: "xoxb-1", GH_TOKEN: "${GH_TOKEN}" } };
  writeTree(agentFolder(host, claude), {
    ".credentials.json": {
      claudeAiOauth: { accessToken: "SECRET-access-1", refreshToken: "SECRET" },
    },
    ".claude.json": {
      primaryApiKey: "SECRET",
      customApiKeyResponses: { approved: ["SECRET"] },
      mcpServers: { github, others },
      projects: {
        "/app": {
          mcpServers: {
            web: {
              url: "https://api.githubcopilot.com/mcp",
              headers: { Authorization: "Bearer SECRET" },
            },
          },
        },
      },
    },
    "settings.json": {
      apiKeyHelper: "cat ~/.claude/key.txt",
      env: {
        ANTHROPIC_AUTH_TOKEN: "SECRET.of.gateway1",
        MINE: key("sk-ant-api03-"),
        CLAUDE_CODE_MAX_OUTPUT_TOKENS: "9",
      },
      statusLine: { command: "~/.claude/line.sh" },
    },
    "line.sh": "curl -H 'x-key: SECRET.of.gateway1' -d SECRET-access-1 -d SECRET-of-the-host",
    "CLAUDE.md": `Push with ${key("ghp_", 36)}. Set OPENAI_API_KEY=your-own-key.`,
    "hooks/a.sh": "export OPENAI_API_KEY='SECRET-123'",
    "plugins/a/.mcp.json": { github },
    ...each(["key.txt", ".claude.json.backup", "backups/a", "shell-snapshots/a.sh"], "SECRET"),
  });
  writeTree(agentFolder(host, gemini), {
    ".env": "ANY_NAME=SECRET",
    "settings.json": `// SECRET\n${
      JSON.stringify({ mcpServers: { github }, url: "http://a/*b*/" })
    }`,
    "extensions/a/.env": `KEY=${key("AIza", 35)}\n`,
  });
  writeTree(agentFolder(host, codex), {
    "auth.json": { OPENAI_API_KEY: "SECRET" },
    "broken.config.toml": 'experimental_bearer_token = "SECRET',
    "config.toml": `model = "a"
      # experimental_bearer_token = "SECRET"
      shell_environment_policy.set = { GH_TOKEN = "SECRET", CI = "1" }
      [model_providers.mine]
      experimental_bearer_token = "SECRET"
      env_key = "MY_KEY"
      auth = { command = "echo", args = ["SECRET"] }
      http_headers = { api-key = "SECRET", X-Team = "b" }`,
  });
  await seedBrokeredFolders(host, BUILT_IN_AGENTS);

  const [ofClaude, ofGemini, ofCodex] = BUILT_IN_AGENTS.map((agent) =>
    copyOf(host, agent, "outside")
  );
  assert.doesNotMatch(JSON.stringify([ofClaude, ofGemini, ofCodex, host.output]), /SECRET/);
  const bare = { command: "gh-mcp", env: { TOOLS: "all" } };
  assert.deepEqual(JSON.parse(ofClaude[".claude.json"]).mcpServers, { github: bare, others });
  assert.deepEqual(JSON.parse(ofClaude["settings.json"]), {
    env: { CLAUDE_CODE_MAX_OUTPUT_TOKENS: "9" },
    statusLine: { command: "~/.claude/line.sh" },
  });
  assert.equal(
    ofClaude["CLAUDE.md"],
    "Push with REMOVED_BY_ASYLUM. Set OPENAI_API_KEY=your-own-key.",
  );
  assert.match(ofClaude["line.sh"], /^curl/);
  assert.deepEqual(JSON.parse(ofGemini["settings.json"]), {
    mcpServers: { github: bare },
    url: "http://a/*b*/",
  });
  assert.deepEqual(JSON.parse(JSON.stringify(parse(ofCodex["config.toml"]))), {
    model: "a",
    shell_environment_policy: { set: { CI: "1" } },
    model_providers: { mine: { env_key: "MY_KEY", http_headers: { "X-Team": "b" } } },
  });
  for (
    const said of [
      "apiKeyHelper in settings.json",
      "a key in line.sh",
      " .env\n",
      "broken.config.toml",
    ]
  ) {
    assert.ok(host.output.stderr.includes(said), said);
  }
});

Deno.test("the brokered copy follows no link, waits on no pipe and takes no huge file", async () => {
  using host = temporaryHost();
  const real = agentFolder(host, claude);
  writeTree(host.home, { "private/file": "SECRET" });
  writeTree(real, {
    ".credentials.json": "SECRET",
    "CLAUDE.md": linkTo(".credentials.json"),
    "rules": linkTo(join(host.home, "private")),
    "skills/\x1b[2J": linkTo(join(host.home, "private/file")),
    "skills/huge": "",
    "skills/fine.md": "text",
    "settings.json": "[".repeat(100_000) + "]".repeat(100_000),
  });
  Deno.truncateSync(join(real, "skills/huge"), 2 ** 32);
  await run("mkfifo", [join(real, "skills/pipe"), join(real, ".claude.json")]);
  await seedBrokeredFolders(host, [claude]);
  assert.deepEqual(copyOf(host, claude, "outside"), { "skills/fine.md": "text" });
  assert.match(host.output.stderr, /CLAUDE\.md: it is a link[^]*skills\/huge: it is over 32 MiB/);
  assert.ok(!host.output.stderr.includes("\x1b"));
});

Deno.test("the brokered copy is made once, in the mounted folder, and again only of what it lacks", async () => {
  using host = temporaryHost();
  const [real, brokered] = ["inside", "outside"].map((mode) => agentFolder(host, claude, mode));
  Deno.mkdirSync(brokered, { recursive: true });
  const { ino } = Deno.statSync(brokered);
  writeTree(real, each(["CLAUDE.md"], "first"));
  await seedBrokeredFolders(host, [claude]);
  writeTree(real, each(["CLAUDE.md", "rules/a.md"], "later"));
  await seedBrokeredFolders(host, [claude]);
  assert.deepEqual(readTree(brokered), { "CLAUDE.md": "first" });
  Deno.removeSync(`${brokered}.seeded.json`);
  await seedBrokeredFolders(host, [claude]);
  assert.deepEqual(readTree(brokered), { "CLAUDE.md": "first", "rules/a.md": "later" });
  assert.equal(Deno.statSync(brokered).ino, ino);
});
