import assert from "node:assert/strict";
import starter from "../../../src/config/starter.yaml" with { type: "text" };
import { fileForSecrets, storeSecret } from "../../../src/config/env/store-secret.ts";
import { projectWith, refuses, utf16 } from "../../support/config.ts";

const OLD = "YWdlLWVuY3J5cHRpb24ub3Jn";
const NEW = "-----BEGIN AGE ENCRYPTED FILE-----\nYWdl\n-----END AGE ENCRYPTED FILE-----\n";

async function store({ host, project: { root } }, name, ciphertext) {
  await storeSecret(host, await fileForSecrets(root), root, name, ciphertext);
}

const FILES = [
  ...[
    "",
    starter,
    "# top\nagent:   codex    # side",
    "---\n  agent: codex # side\n",
    "Secrets: # side\n\n# below\nagent: codex\n",
    `secrets: { A: ${OLD}, B: ${OLD} } # side\nports:\n- 80   # side\n`,
    `# top\nsecrets:\n    # above\n    B: ${OLD} # side\n    A: |\n      ${OLD}\n\n# below\nagent: codex\n`,
    `secrets:\n  # above\n  A: ${OLD}\n  B: ${OLD}\n`,
    '{ "agent": "codex" }\n',
  ].map((text) => [".asylum", text]),
  ...[
    "",
    '# top\nagent = "codex"\n[env] # side\nX = "1"',
    "[secrets] # side\n# below\n[env]\nX = 1\n",
    `[secrets]\nB = "${OLD}" # side\n"A" = '${OLD}'\n`,
    `secrets.B = "${OLD}" # side\n[env]\nX = 1\n`,
    "secrets = {} # side\n",
    `secrets = { B = "${OLD}", A = "${OLD}" } # side\n`,
    `secrets = { B = "${OLD}" }\n`,
  ].map((text) => [".asylum.toml", text]),
];

Deno.test("setting and removing a secret keeps every comment and every other setting", async () => {
  for (const [name, text] of FILES) {
    using place = await projectWith({ [name]: text });
    const { config } = await place.load();
    const { A: _, ...others } = config.secrets;
    for (const ciphertext of [NEW, NEW, undefined]) {
      await store(place, "A", ciphertext).catch((error) => assert.fail(`${text}\n${error}`));
      const secrets = { ...others, ...ciphertext && { A: ciphertext.trim() } };
      assert.deepEqual((await place.load()).config, { ...config, secrets }, text);
      const edited = Deno.readTextFileSync(place.path(name));
      assert.deepEqual(edited.match(/#.*/g), text.match(/#.*/g), text);
    }
  }
});

Deno.test("the other lines keep their bytes, and the file its encoding and mode", async () => {
  const original = utf16("\ufeffagent:   codex    # é\r\n");
  using place = await projectWith({ ".asylum": original });
  Deno.chmodSync(place.path(".asylum"), 0o640);
  await store(place, "A", NEW);
  const bytes = Deno.readFileSync(place.path(".asylum"));
  assert.deepEqual(bytes.slice(0, original.length), original);
  assert.match(new TextDecoder("utf-16le").decode(bytes), /^secrets:\r\n {2}A: \|\r\n/m);
  assert.equal(Deno.statSync(place.path(".asylum")).mode & 0o777, 0o640);
});

Deno.test("a file that cannot be edited safely is left alone", async () => {
  const aliased = `env: &shared { A: ${OLD} }\nsecrets: *shared\n`;
  using place = await projectWith({ ".asylum": aliased });
  await refuses(store(place, "B", NEW), /is left as it is/);
  assert.equal(Deno.readTextFileSync(place.path(".asylum")), aliased);
  place.write({ ".asylum": new Uint8Array([35, 32, 0xe9]) });
  await refuses(store(place, "B", NEW), /not UTF-8/);
});

Deno.test("secrets go to the local file once it has a `secrets` key", async () => {
  using place = await projectWith({ ".asylum.local": "agent: codex" });
  assert.equal((await fileForSecrets(place.project.root)).name, ".asylum");
  place.write({ ".asylum.local": "secrets:" });
  assert.equal((await fileForSecrets(place.project.root)).name, ".asylum.local");
});
