// Each `broker()` stands for another sandbox's. They share only the folders.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { FORMATS } from "../../../src/credentials/broker/login-formats.mjs";
import { outcomeOf, PROVIDERS } from "../../../src/credentials/broker/oauth.mjs";
import { StoredLogin } from "../../../src/credentials/broker/stored-login.mjs";
import { tokenEndpointOf } from "../../../src/credentials/broker/token-endpoints.mjs";
import { run, sleep } from "../../../src/host/process.ts";
import { temporaryHost } from "../../support/host.ts";
import { LOGIN_FILE, loginText } from "../../support/stored-logins.ts";
import { TokenServer, tokensOf } from "../../support/token-server.mjs";

const EXPIRED = 1000;

function setUp({ home: root }, account, expiresAt = EXPIRED) {
  for (const folder of [account, "state", "bin"]) Deno.mkdirSync(join(root, folder));
  const gemini = join(root, "bin/gemini.js");
  Deno.writeTextFileSync(
    gemini,
    `ID = "${PROVIDERS.gemini.clientId}";\nOAUTH_CLIENT_SECRET = "s";`,
  );
  const path = join(root, LOGIN_FILE[account]);
  const store = (count, at) => Deno.writeTextFileSync(path, loginText(account, count, at));
  store(0, expiresAt);
  const server = new TokenServer();
  return {
    path,
    store,
    state: server.logins[account],
    broker: () => new StoredLogin({ root, gemini }, account),
    stored: () => FORMATS[account].read(Deno.readTextFileSync(path)),
    send: (url, { body }) => sleep(20).then(() => server.refresh(url, body)),
  };
}

const ASKS_FOR_LOGIN = { status: 401, message: /Run `asylum login \w+` on the host/ };

for (const account of Object.keys(LOGIN_FILE)) {
  Deno.test(`${account}: many requests in several sandboxes make one refresh`, async () => {
    using host = temporaryHost();
    const { broker, send, stored, state, path } = setUp(host, account);
    const keys = () => Object.keys(JSON.parse(Deno.readTextFileSync(path)));
    const before = keys();
    const brokers = [broker(), broker(), broker()];
    const values = await Promise.all([...brokers, ...brokers].map((one) => one.value(send)));

    assert.deepEqual([...new Set(values)], [stored().token]);
    assert.equal(stored().refreshToken, tokensOf(account, 1).refresh_token);
    assert.ok(stored().expiresAt > Date.now() + 3000_000);
    assert.deepEqual([state.asked, keys(), Deno.statSync(path).mode & 0o777], [1, before, 0o600]);
  });

  Deno.test(`${account}: a refused refresh token is tried once, until there is a new login`, async () => {
    using host = temporaryHost();
    const { broker, send, state, store, stored } = setUp(host, account);
    state.revoked = true;
    const first = broker();
    for (const one of [first, first, broker()]) {
      await assert.rejects(one.value(send), ASKS_FOR_LOGIN);
    }
    assert.equal(state.asked, 1);
    store(5);
    assert.equal(await first.value(send), stored().token);
  });
}

Deno.test("a token server that is down logs nobody out", async () => {
  using host = temporaryHost();
  const { broker, send, store, stored } = setUp(host, "claude", Date.now() + 50_000);
  const failures = [
    () => Promise.resolve({ status: 503, body: "" }),
    () => Promise.resolve({ status: 403, body: "<html>Are you human?</html>" }),
    () => Promise.reject(Object.assign(new Error(stored().token), { code: "ECONNRESET" })),
  ];
  for (const fail of failures) assert.equal(await broker().value(fail), stored().token);
  store(0, EXPIRED);
  for (const fail of failures) {
    const message = /^claude's login is kept, but could not be refreshed\..*(503|403|ECONNRESET)/;
    await assert.rejects(broker().value(fail), { status: 503, message });
  }
  assert.equal(await broker().value(send), tokensOf("claude", 1).access_token);
});

Deno.test("a 401 makes one refresh, and more of them at once make none", async () => {
  using host = temporaryHost();
  const { broker, send, state } = setUp(host, "claude", Date.now() + 3600_000);
  const one = broker();
  for (let round = 0; round < 4; round++) one.noteRejected(await one.value(send));
  assert.equal(state.asked, 1);
});

Deno.test("a logout or a new login during a refresh stands", async () => {
  using host = temporaryHost();
  const { broker, send, path, store, stored, state } = setUp(host, "codex");
  const during = (action) => (...args) => (action(), send(...args));
  await assert.rejects(broker().value(during(() => Deno.removeSync(path))), ASKS_FOR_LOGIN);
  assert.ok(!existsSync(path));

  // An agent that holds the real login was first, so our refresh token is refused.
  store(0, EXPIRED);
  assert.equal(await broker().value(during(() => store(1))), stored().token);
  assert.ok(state.revoked && !existsSync(join(host.home, "state/codex.refused")));
});

Deno.test("the broker waits for Claude's own refresh, but not for a dead Claude's", async () => {
  using host = temporaryHost();
  const { broker, send, store, stored, state } = setUp(host, "claude");
  const lock = join(host.home, "claude/.oauth_refresh.lock");
  Deno.mkdirSync(lock);
  const value = broker().value(send);
  await sleep(300);
  store(9);
  Deno.removeSync(lock);
  assert.deepEqual([await value, state.asked], [stored().token, 0]);

  store(0, EXPIRED);
  Deno.mkdirSync(lock);
  Deno.utimeSync(lock, 1, 1);
  await broker().value((...args) => (assert.ok(existsSync(lock)), send(...args)));
  assert.deepEqual([state.count, existsSync(lock)], [1, false]);
});

Deno.test("no refresh token is spent if the new one could not be stored", async () => {
  using host = temporaryHost();
  const { broker, send, state } = setUp(host, "codex");
  Deno.chmodSync(join(host.home, "codex"), 0o500);
  await assert.rejects(broker().value(send), { status: 503, message: /EACCES/ });
  Deno.chmodSync(join(host.home, "codex"), 0o700);
  assert.equal(state.asked, 0);
});

Deno.test("a link, a pipe or a token that would break a header is no login", async () => {
  using host = temporaryHost();
  const { broker, send, path } = setUp(host, "gemini", Date.now() + 3600_000);
  const elsewhere = join(host.home, "elsewhere");
  Deno.renameSync(path, elsewhere);
  const plants = [
    () => Deno.symlinkSync(elsewhere, path),
    () => run("mkfifo", [path]),
    () => Deno.writeTextFileSync(path, '{"access_token":"a\\r\\nHost: evil.test"}'),
  ];
  for (const plant of plants) {
    await plant();
    await assert.rejects(broker().value(send), ASKS_FOR_LOGIN);
    Deno.removeSync(path);
  }
});

Deno.test("a server that does not rotate leaves the refresh token as it is", () => {
  const outcome = outcomeOf({ status: 200, body: '{"access_token":"new"}' }, "kept");
  assert.deepEqual(outcome, { access_token: "new", refresh_token: "kept" });
  assert.equal(outcomeOf({ status: 401, body: '{"error":"invalid_client"}' }, "r"), undefined);
  assert.equal(outcomeOf({ status: 200, body: "<html>Guest Wi-Fi</html>" }, "r"), undefined);
});

Deno.test("the token endpoints give placeholders, and refuse the agents' new logins", () => {
  const ask = (login, url, body, headers = {}) => {
    const grants = [{ login, placeholder: "A", refreshPlaceholder: "R" }];
    const answer = tokenEndpointOf(grants, new URL(url))?.(body, headers);
    return answer && [answer.status, JSON.parse(answer.body).access_token];
  };
  const [refused, done] = [[403, undefined], [200, undefined]];
  const { claude, codex, gemini } = PROVIDERS;
  const refresh = '{"grant_type":"refresh_token","refresh_token":"R"}';
  assert.deepEqual(ask("claude", claude.tokenUrl, refresh), [200, "A"]);
  assert.deepEqual(ask("claude", `${claude.tokenUrl}/revoke`, '{"token":"R"}'), done);
  assert.deepEqual(ask("claude", claude.tokenUrl, '{"grant_type":"authorization_code"}'), refused);
  const mint = "https://api.anthropic.com//api/oauth/claude_cli/create%5Fapi_key";
  assert.deepEqual(ask("claude", mint, "", { authorization: "Bearer A" }), refused);
  assert.equal(ask("claude", "https://api.anthropic.com/v1/messages", refresh), undefined);

  assert.deepEqual(ask("codex", codex.tokenUrl, refresh.replace('"R"', '"a real one"')), refused);
  assert.deepEqual(
    ask("codex", "https://auth.openai.com/api/accounts/deviceauth/usercode", ""),
    refused,
  );

  assert.deepEqual(ask("gemini", gemini.tokenUrl, "grant_type=refresh_token&refresh_token=R"), [
    200,
    "A",
  ]);
  assert.deepEqual(ask("gemini", "https://oauth2.googleapis.com/revoke?token=A", ""), done);
  assert.deepEqual(ask("gemini", gemini.tokenUrl, `code=c&client_id=${gemini.clientId}`), refused);
  assert.equal(ask("gemini", gemini.tokenUrl, "refresh_token=x&client_id=gcloud"), undefined);

  const device = "https://github.com/login/device/code";
  assert.deepEqual(ask("github", device, "client_id=178c6fc778ccc68e1d6a"), refused);
  assert.equal(ask("github", device, "client_id=another-app"), undefined);
});
