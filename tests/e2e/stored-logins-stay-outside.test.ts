// Stored logins under `credentials: outside`, against a token server that rotates.

import assert from "node:assert/strict";
import { join } from "node:path";
import { FULL } from "../support/images.ts";
import { ANSWER, oneTurn } from "../support/model.ts";
import { keychainText, LOGIN_FILE, loginText } from "../support/stored-logins.ts";
import { REAL } from "../support/token-server.mjs";
import handlers from "../support/token-server.mjs" with { type: "text" };
import { GITHUB_TOKEN, searchAsRoot, startUpstream } from "../support/upstream.ts";
import { succeeded, until, World } from "../support/world.ts";

const ACCOUNTS = Object.keys(LOGIN_FILE);
const EXPIRED = 1000;

/** Each asks its API with what the sandbox holds, and prints the answer. */
const ASK = {
  claude: ["api.anthropic.com", ".claudeAiOauth.accessToken"],
  codex: ["chatgpt.com", ".tokens.access_token"],
  gemini: ["cloudcode-pa.googleapis.com", ".access_token"],
};
const ask = (account) =>
  `curl -sS https://${ASK[account][0]}/hello ` +
  `-H "Authorization: Bearer $(jq -r ${ASK[account][1]} ~/.${LOGIN_FILE[account]})"`;

async function setUp(world) {
  const upstream = await startUpstream(world, { handlers });
  const real = (file) => join(world.stateDir, "agents", file);
  return {
    upstream,
    real,
    store: (account, ...rest) =>
      world.write(real(LOGIN_FILE[account]), loginText(account, ...rest)),
    /** Changes the token server's logins, and returns them. */
    async logins(changes = {}) {
      const query = Object.entries(changes).map(([key, change]) => [key, JSON.stringify(change)]);
      return JSON.parse(await upstream.get(`/logins?${new URLSearchParams(query)}`));
    },
  };
}

const config = { ...FULL.config, credentials: "outside" };

Deno.test("two sandboxes share each login through expiries and a kill", async (t) => {
  await using world = await World.create({ config, env: FULL.env });
  const { store, logins, real } = await setUp(world);
  for (const account of ACCOUNTS) store(account);
  /** The same user, in another project. */
  const second = Object.assign(Object.create(world), { project: world.path("../second") });
  second.write("README.md", "");
  let session = await world.hold();
  await second.hold();

  await t.step("three expiries take three refreshes, and no token gets inside", async () => {
    const script = `${ACCOUNTS.flatMap((a) => [ask(a), ask(a)]).join(" & ")} & wait`;
    for (const count of [0, 1, 2]) {
      await logins(Object.fromEntries(ACCOUNTS.map((account) => [account, { expired: true }])));
      for (const account of ACCOUNTS) store(account, count, EXPIRED);
      const outputs = await Promise.all(
        [world, second].map((one) => one.inside(script)),
      );
      assert.deepEqual(outputs, ["hello\n".repeat(6), "hello\n".repeat(6)]);
      for (const account of ACCOUNTS) {
        assert.ok(world.read(real(LOGIN_FILE[account])).includes(`-refresh-${count + 1}-`));
      }
    }
    const expected = { count: 3, asked: 3, expired: false };
    assert.deepEqual(Object.values(await logins()), [expected, expected, expected]);
    for (const one of [world, second]) {
      assert.deepEqual(await searchAsRoot(one, [REAL]), []);
    }
  });

  /** Kills the first sandbox's broker while the token server holds its refresh. */
  async function killDuringRefresh(count, hang) {
    store("claude", count, EXPIRED);
    await logins({ claude: { hang } });
    const request = world.start(["run", "sh", "-c", ask("claude")]);
    await until("the refresh", async () => !(await logins()).claude.hang);
    // The engine lists the newest first.
    const proxies = await world.owned("container", "gate");
    await world.engine(["kill", hang === "before" ? proxies.at(-1) : proxies[0]]);
    assert.notEqual((await request.end()).code, 0);
    await session.end();
    await until(
      "the sandbox to go",
      async () => (await world.owned("container", "gate")).length < 2,
    );
  }

  await t.step("after a kill before the server has acted, the other sandbox goes on", async () => {
    await killDuringRefresh(3, "before");
    assert.equal(await second.inside(ask("claude")), "hello\n");
  });

  await t.step("after a kill that loses the new token, a login is asked for", async () => {
    session = await world.hold();
    await killDuringRefresh(4, "after");
    const again = () => second.asylum(["run", "sh", "-c", ask("claude")]);
    assert.match(succeeded(await again()), /was revoked. Run `asylum login claude` on the host/);
    assert.match((await again()).stderr, /was revoked.\s+Run `asylum login claude`/);
    assert.equal((await logins()).claude.asked, 6);

    await logins({ claude: { count: 20, revoked: false } });
    store("claude", 20);
    const { stdout, stderr } = await again();
    assert.deepEqual([stdout, /revoked/.test(stderr)], ["hello\n", false]);
  });

  await t.step("a refresh outlasts its client, and the end of its sandbox", async () => {
    await logins({ claude: { delay: 3000, asked: 0 } });
    store("claude", 20, EXPIRED);
    const request = world.start(["run", "sh", "-c", `${ask("claude")} & read _; kill $!`]);
    await until("the refresh", async () => (await logins()).claude.asked);
    await request.end();
    assert.match(world.read(real(LOGIN_FILE.claude)), /-refresh-21-/);
  });
});

Deno.test("the real agents and gh work on placeholders of stored logins", async (t) => {
  await using world = await World.create({
    config,
    env: { ...FULL.env, GOOGLE_CLOUD_PROJECT: "p" },
  });
  const { store, logins, real, upstream } = await setUp(world);
  for (const account of ACCOUNTS) store(account);
  const geminiSettings = (selectedType) =>
    JSON.stringify({
      security: { auth: { selectedType } },
      privacy: { usageStatisticsEnabled: false },
    });
  world.write(".gemini/settings.json", geminiSettings("oauth-personal"));
  world.write(real("codex/config.toml"), "analytics.enabled = false\nfeatures.plugins = false\n");
  world.write(
    join(world.stateDir, "github/hosts.yml"),
    `github.com:\n    oauth_token: ${GITHUB_TOKEN}\n    user: tester\n`,
  );
  await world.hold();

  for (const agent of ACCOUNTS) {
    await t.step(`${agent} gets past a token that was ended early`, async () => {
      await logins({ [agent]: { expired: true } });
      assert.match(succeeded(await world.asylum(oneTurn(agent, "Hello"))), new RegExp(ANSWER));
      assert.deepEqual((await logins())[agent], { count: 1, asked: 1, expired: false });
    });
  }

  await t.step("under `inside`, the agents use the files that the broker has written", async () => {
    world.write("../second/README.md", "");
    for (const agent of ["claude", "codex"]) {
      const args = ["--credentials=inside", ...oneTurn(agent, "Hello")];
      assert.match(succeeded(await world.asylum(args, { cwd: "../second" })), new RegExp(ANSWER));
      assert.equal((await logins())[agent].asked, 1);
    }
  });

  await t.step("gemini uses a key that was typed into it", async () => {
    Deno.removeSync(real(LOGIN_FILE.gemini));
    const user = (await world.inside("id -un")).trim();
    world.write(real("gemini/gemini-credentials.json"), await keychainText(`AIza${REAL}`, user));
    world.write(".gemini/settings.json", geminiSettings("gemini-api-key"));
    await upstream.seen();
    assert.match(succeeded(await world.asylum(oneTurn("gemini", "Hello"))), new RegExp(ANSWER));
    const keys = (await upstream.seen()).flatMap(({ headers }) => headers["x-goog-api-key"] ?? []);
    assert.deepEqual([...new Set(keys)], [`AIza${REAL}`]);
  });

  await t.step("gh is logged in, and no token is inside", async () => {
    assert.equal(await world.inside("gh api user --jq .login"), "tester\n");
    assert.deepEqual(await searchAsRoot(world, [REAL, GITHUB_TOKEN]), []);
  });

  await t.step("a logout inside revokes nothing, and a login inside is refused", async () => {
    const before = ["claude", "codex"].map((account) => world.read(real(LOGIN_FILE[account])));
    await upstream.seen();
    await world.inside("claude auth logout; codex logout; ! codex login --device-auth");
    assert.deepEqual((await upstream.seen()).filter(({ path }) => /revoke|device/.test(path)), []);
    assert.deepEqual(["claude", "codex"].map((a) => world.read(real(LOGIN_FILE[a]))), before);
    assert.equal(await world.inside(`${ask("claude")}; ${ask("codex")}`), "hello\nhello\n");
  });

  await t.step("claude shows why a login no longer works", async () => {
    await logins({ claude: { revoked: true } });
    store("claude", 2, EXPIRED);
    const { stdout } = await world.asylum(oneTurn("claude", "Hello"));
    assert.match(stdout, /Run `asylum login claude` on the host/);
  });
});
