import assert from "node:assert/strict";
import * as fc from "fast-check";
import { defaultConfig } from "../../../src/config/settings.ts";
import { findPlaceholder } from "../../../src/credentials/broker/headers.mjs";
import { placeholdersWith } from "../../../src/credentials/placeholder.ts";
import { routesOf, unroutedAddresses } from "../../../src/credentials/routes.ts";
import { concealVariables } from "../../../src/credentials/variables.ts";

const placeholders = placeholdersWith("salt");
const configWith = (hosts = {}, more = {}) => (
  { ...defaultConfig(), credentials: { mode: "outside", hosts }, ...more }
);
const ROUTES = routesOf(configWith({ NPM_TOKEN: ["npm.example.com"] }), {});
const TOKEN = `npm_${"a1".repeat(18)}`;
const conceal = (real, values = [], env = {}) =>
  concealVariables(real, { values, env }, ROUTES, placeholders);

Deno.test("a placeholder keeps a token's prefix and length, and nothing else of it", async () => {
  const prefixes = fc.constantFrom(
    "sk-ant-api03-",
    "sk-ant-oat01-",
    "sk-proj-",
    "AIza",
    "ghp_",
    "",
  );
  const secrets = fc.stringMatching(/^[G-Z]{35,200}$/, { size: "max" });
  await fc.assert(
    fc.asyncProperty(prefixes, secrets, async (prefix, secret) => {
      const placeholder = await placeholders(prefix + secret);
      assert.match(placeholder, new RegExp(`^${prefix}asylumPlaceholder[0-9a-f]+$`));
      assert.equal(placeholder.length, prefix.length + secret.length);
      assert.equal(placeholder, await placeholders(prefix + secret));
      assert.notEqual(placeholder, await placeholdersWith("other")(prefix + secret));
    }),
    { seed: 16, numRuns: 50 },
  );
});

Deno.test("only the host's own base URL is a destination, and none within the sandbox", () => {
  const config = configWith({}, { services: { llm: { ports: [] } }, ports: [{ host: 4000 }] });
  const originsFor = (url) =>
    routesOf(config, { ANTHROPIC_BASE_URL: url }).variables.ANTHROPIC_API_KEY;
  const official = "https://api.anthropic.com";
  assert.deepEqual(originsFor("http://10.0.0.5:4000/v1"), ["http://10.0.0.5:4000", official]);
  assert.deepEqual(originsFor("HTTPS://Gateway.example:443"), [
    "https://gateway.example",
    official,
  ]);
  const refused = ["http://localhost:1", "http://127.1", "http://[::1]", "http://llm:4000"];
  const published = "http://host.docker.internal:4000";
  for (
    const url of [...refused, published, "", "nonsense", "ftp://a.example", "https://a,b.example"]
  ) {
    assert.deepEqual(originsFor(url), [official], url);
  }
  const variables = { ANTHROPIC_API_KEY: "key", ANTHROPIC_BASE_URL: "https://project.example" };
  const [{ fix }] = unroutedAddresses(variables, ROUTES, config);
  assert.match(fix, /set ANTHROPIC_BASE_URL on the host/);
});

Deno.test("a token that was filled into another variable is concealed there too", async () => {
  const held = await placeholders(TOKEN);
  assert.deepEqual(await conceal({ AUTH: `Bearer ${TOKEN}`, PLAIN: "x" }, [{ NPM_TOKEN: TOKEN }]), {
    variables: { AUTH: `Bearer ${held}`, PLAIN: "x" },
    grants: [{
      name: "NPM_TOKEN",
      value: TOKEN,
      origins: ["https://npm.example.com"],
      placeholder: held,
    }],
  });
});

Deno.test("so is a short one", async () => {
  const env = { AUTH: "Bearer ${NPM_TOKEN}" };
  const { variables } = await conceal({ AUTH: "Bearer 1234" }, [{ NPM_TOKEN: "1234" }], env);
  assert.deepEqual(variables, { AUTH: `Bearer ${await placeholders("1234")}` });
});

Deno.test("a project's `env` cannot give a secret another token's hosts, or hide it", async () => {
  const { variables, grants } = await conceal(
    { NPM_TOKEN: "decoy", GH_TOKEN: TOKEN, COPY: TOKEN },
    [{ NPM_TOKEN: TOKEN }],
  );
  assert.ok(!JSON.stringify(variables).includes(TOKEN));
  const origins = grants.filter(({ value }) => value === TOKEN).flatMap(({ origins }) => origins);
  assert.deepEqual(origins, ["https://npm.example.com"]);
});

Deno.test("a short dummy key changes no other variable, and a host's unused key is not granted", async () => {
  const { variables, grants } = await conceal(
    { GEMINI_API_KEY: "test", NODE_ENV: "test", OPENAI_API_KEY: "" },
    [{ NPM_TOKEN: TOKEN }],
  );
  assert.deepEqual(variables, {
    GEMINI_API_KEY: await placeholders("test"),
    NODE_ENV: "test",
    OPENAI_API_KEY: "",
  });
  assert.deepEqual(grants.map(({ name }) => name), ["GEMINI_API_KEY"]);
});

Deno.test("a placeholder is replaced only as the whole token of an authentication header", () => {
  const swapped = (name, value) =>
    findPlaceholder([name, value], [{ placeholder: "held" }])?.withToken("real");
  const basic = (text) => `Basic ${btoa(text)}`;
  assert.equal(swapped("Authorization", "Bearer held"), "Bearer real");
  assert.equal(swapped("authorization", "token held"), "token real");
  assert.equal(swapped("X-Goog-Api-Key", "held"), "real");
  assert.equal(swapped("Authorization", "Basic held"), "Basic real");
  assert.equal(
    swapped("Authorization", basic("x-access-token:held")),
    basic("x-access-token:real"),
  );
  assert.equal(swapped("Authorization", basic("held:")), basic("real:"));
  for (const value of ["Bearer held2", "Bearer a held", basic("me:held2"), ""]) {
    assert.equal(swapped("Authorization", value), undefined, value);
  }
  assert.equal(swapped("Cookie", "held"), undefined);
});
