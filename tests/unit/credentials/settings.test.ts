import assert from "node:assert/strict";
import { join } from "node:path";
import { refuseVolumesWithLogins } from "../../../src/credentials/folders.ts";
import { withHostTokens } from "../../../src/credentials/host-tokens.ts";
import { configOf, projectWith, refuses } from "../../support/config.ts";
import { planWith } from "../../support/plans.ts";

const withHosts = (host) => ({ ".asylum": `credentials: { hosts: { toString: ["${host}"] } }` });

Deno.test("a token's host is one full name or address, over HTTPS", async () => {
  const { credentials } = await configOf(withHosts("https://NPM.example.com:8443/"));
  assert.deepEqual(credentials, { mode: "inside", hosts: { toString: ["npm.example.com:8443"] } });
  await refuses(configOf(withHosts("*.example.com")), /Name each host in full/);
  await refuses(configOf(withHosts("http://example.com")), /over HTTPS only/);
  await refuses(configOf(withHosts("localhost:4873")), /the sandbox itself/);
  await refuses(configOf(withHosts("example.com/path")), /no path/);
  await refuses(configOf({}, { credentials: "outsid" }), /--credentials/);
});

Deno.test("Docker inside could reach the tokens, so it is refused", () => {
  const config = { docker: true, credentials: { mode: "outside", hosts: {} } };
  assert.throws(() => planWith(config), /could lift credentials: outside/);
});

Deno.test("a volume that would show a login is refused, and a narrower one is not", async () => {
  using place = await projectWith();
  const check = async (volume) =>
    refuseVolumesWithLogins(place.host, (await place.load({ volume: [volume] })).config);
  for (
    const path of [
      "~",
      "~/.claude",
      "~/.claude.json",
      "~/.codex/auth.json",
      "~/.config",
      "~/.asylum/agents/codex/auth.json",
    ]
  ) {
    await refuses(check(`${path}:/mnt`), /would show the logins/);
  }
  await check("~/.claude/skills:/mnt");
});

Deno.test("the host's tokens are taken only as the config says", async () => {
  using place = await projectWith({}, { NPM_TOKEN: "npm", GH_TOKEN: "hosts" });
  const taken = (credentials, own = {}) =>
    withHostTokens(place.host, { credentials: { hosts: { NPM_TOKEN: [] }, ...credentials } }, own);
  assert.deepEqual(await taken({ mode: "inside" }), {});
  assert.deepEqual(await taken({ mode: "outside" }), { NPM_TOKEN: "npm" });
  assert.deepEqual(await taken({ mode: "outside" }, { NPM_TOKEN: "own" }), { NPM_TOKEN: "own" });
  assert.deepEqual(await taken({ github: true }), { GH_TOKEN: "hosts" });
  assert.deepEqual(await taken({ github: true }, { GITHUB_TOKEN: "own" }), { GITHUB_TOKEN: "own" });

  delete place.host.env.GH_TOKEN;
  place.write({ [join(place.host.stateDir, "github/hosts.yml")]: "github.com:\n  oauth_token: a" });
  assert.deepEqual(await taken({ github: true }), {});
});
