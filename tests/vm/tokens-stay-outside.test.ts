// Rootless Podman maps the user's ids, and the broker must still read a login that is the user's alone.

import assert from "node:assert/strict";
import { join } from "node:path";
import { assertNothingLeaked } from "../support/leaks.ts";
import { ENGINES, startServers, worldOn } from "./machine.ts";

const [KEY, TOKEN] = ["api03", "oat01"].map((kind) => `sk-ant-${kind}-${"dummy1".repeat(9)}`);

const ASK = `token=$(jq -r .claudeAiOauth.accessToken ~/.claude/.credentials.json)
  echo "$ANTHROPIC_API_KEY $token"
  curl -sS -H "x-api-key: $ANTHROPIC_API_KEY" -H "Authorization: Bearer $token" "$ANTHROPIC_BASE_URL"`;

for (const engine of ENGINES) {
  Deno.test(`a key and a stored login stay outside, on ${engine}`, async () => {
    await using servers = await startServers();
    await using world = await worldOn(engine, { credentials: "outside" });
    const seen = [];
    await using api = Deno.serve({ port: 0, onListen() {} }, ({ headers }) => {
      seen.push([headers.get("x-api-key"), headers.get("authorization")]);
      return new Response("");
    });
    // Under pasta, a container has the address of the host's main interface itself, but not this one.
    const [address] = servers.host.split(":");
    world.env.ANTHROPIC_BASE_URL = `http://${address}:${api.addr.port}`;
    world.env.ANTHROPIC_API_KEY = KEY;
    const login = JSON.stringify({ claudeAiOauth: { accessToken: TOKEN } });
    world.write(join(world.stateDir, "agents/claude/.credentials.json"), login, 0o600);

    for (const mode of ["open", "allowlist"]) {
      const held = await world.inside(ASK, ["--network", mode]);
      assert.match(held, /^sk-ant-api03-asylumPlaceholder\w+ sk-ant-oat01-asylumPlaceholder\w+\n$/);
      assert.deepEqual(seen.splice(0), [[KEY, `Bearer ${TOKEN}`]]);
    }
    await assertNothingLeaked(world);
  });
}
