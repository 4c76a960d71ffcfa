import assert from "node:assert/strict";
import * as fc from "fast-check";
import { encryptSecret, ensureIdentity } from "../../../src/config/env/secrets.ts";
import { expander, sessionVariables } from "../../../src/config/env/variables.ts";
import { parseDotenv, unescaped } from "../../../src/config/formats/dotenv.ts";
import { defaultConfig } from "../../../src/config/settings.ts";
import { shellQuote } from "../../../src/host/text.ts";
import { projectWith, refuses, utf16 } from "../../support/config.ts";

const variables = async ({ host, load }, flags) => await sessionVariables(host, await load(flags));

function valuesIn(text) {
  const { assignments, skipped } = parseDotenv(text);
  assert.deepEqual(skipped, []);
  return Object.fromEntries(assignments.map((line) => [line.name, unescaped(line)]));
}

async function addSecret(place, value) {
  await ensureIdentity(place.host, defaultConfig());
  const ciphertext = await encryptSecret(place.host, defaultConfig(), value);
  place.write({ ".asylum.local": JSON.stringify({ secrets: { KEY: ciphertext } }) });
}

Deno.test(".env is read as dotenv libraries read it, but fills nothing in", () => {
  const text = String.raw`A="x y"
export B=1
C=1 # note
  D = a#b
E="one
two" # note
F='a\n"b"'
G="a\n\"b\""
H=
I=$HOME
# J=1`;
  assert.deepEqual(valuesIn(text), {
    A: "x y",
    B: "1",
    C: "1",
    D: "a#b",
    E: "one\ntwo",
    F: 'a\\n"b"',
    G: 'a\n"b"',
    H: "",
    I: "$HOME",
  });
});

Deno.test("a value that a shell would read back is read back", async () => {
  const value = fc.string({ unit: fc.constantFrom(..."a '\"\\\n#$=`é") });
  await fc.assert(
    fc.property(value, value, (A, B) => {
      const text = `A=${shellQuote(A)}\nB=${shellQuote(B)}\n`;
      assert.deepEqual(valuesIn(text), { A, B });
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("a bad line of .env is skipped with a warning that does not quote it", async () => {
  using place = await projectWith({ ".env": utf16('\ufeffA=1\r\nhunter2\r\nB="hunter2\r\nC=3') });
  assert.deepEqual(await variables(place), { A: "1", C: "3" });
  assert.match(place.host.output.stderr, /\.env:2 is skipped[^]*\.env:3 is skipped/);
  assert.doesNotMatch(place.host.output.stderr, /hunter2/);
});

Deno.test("the order is .env, env, -e; and only what is named comes from the host", async () => {
  using place = await projectWith({
    ".env": "A=1\nB=1\nC=1",
    ".asylum": 'env: { B: "${ONE} $$ ${NONE:-2}", C: 2 }',
  }, { ONE: "${TWO}", TWO: "2", OTHER: "x" });
  assert.deepEqual(await variables(place, { env: ["C=${ONE}", "TWO", "NONE"] }), {
    A: "1",
    B: "${TWO} $ 2",
    C: "${ONE}",
    TWO: "2",
  });
  assert.match(place.host.output.stderr, /--env NONE: the host has no such variable/);
  place.write({ ".asylum": 'env:\n  A: "${NONE}"' });
  await refuses(variables(place), /\.asylum:2: env.A: \$\{NONE\} is neither/);
});

Deno.test(".env is not read if it is hidden, leads to a hidden file, or is a folder", async () => {
  using hidden = await projectWith({ ".env": "A=1", ".asylum": 'hide: [".env*"]' });
  using linked = await projectWith({ "keys/prod": "A=1", ".asylum": "hide: [keys/]" });
  Deno.symlinkSync("keys/prod", linked.path(".env"));
  using folder = await projectWith({ ".env/pyvenv.cfg": "A=1" });
  for (const place of [hidden, linked, folder]) assert.deepEqual(await variables(place), {});
  linked.write({ ".asylum": "" });
  assert.deepEqual(await variables(linked), { A: "1" });
});

Deno.test("a secret is a variable, and comes before the host's in env and services", async () => {
  using place = await projectWith({
    ".asylum": 'env: { URL: "u:${KEY}" }\nservices: { db: { image: x, env: { P: "${KEY}" } } }',
  }, { KEY: "the host's" });
  await addSecret(place, "s3cret");
  assert.deepEqual(await variables(place), { KEY: "s3cret", URL: "u:s3cret" });
  const expand = await expander(place.host, (await place.load()).config);
  assert.equal(expand("${KEY}$$"), "s3cret$");
});

Deno.test("a missing or wrong identity says what to restore", async () => {
  using place = await projectWith();
  await addSecret(place, "s3cret");
  Deno.removeSync(place.path("../.asylum/age-identity.txt"));
  await refuses(variables(place), /~\/\.asylum\/age-identity\.txt, is missing\. Restore/);
  assert.deepEqual(await variables(place, { env: ["KEY=mine"] }), { KEY: "mine" });
  await ensureIdentity(place.host, defaultConfig());
  await refuses(variables(place), /KEY was encrypted for another identity.*Restore/);
  place.write({ ".asylum.local": "secrets: { KEY: YWdlLWVuY3J5cHRpb24ub3Jn }" });
  await refuses(variables(place), /KEY is damaged/);
});
