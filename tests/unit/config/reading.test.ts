import assert from "node:assert/strict";
import { defaultConfig } from "../../../src/config/settings.ts";
import { configOf, GLOBAL, projectWith, refuses, utf16 } from "../../support/config.ts";
import starter from "../../../src/config/starter.yaml" with { type: "text" };

const YAML = `agent: gemini
ports: ["3000"]
env: { VERSION: "1.10", DEBUG: "yes", NAME: "Zoë" }
versions: { java: "17" }
tab-title: "é"
network: { mode: "off" }
`;
const LOOSE = `Agent: Gemini
ports: 3000
env:
  VERSION: 1.10
  DEBUG: yes
  NAME: Zoë
versions: { java: 17 }
tab_title: é
network: off
hide:
`;
const TOML = `agent = "gemini" # a note
ports = [3000]
tabTitle = 'é'
network = "off"
versions.java = 17

[env]
VERSION = 1.10
DEBUG = "yes"
"NAME" = """Zo\\u00eb"""
`;
const SAVED_AS = {
  plain: (text) => text,
  bom: (text) => `\ufeff${text}`,
  crlf: (text) => text.replaceAll("\n", "\r\n"),
  cr: (text) => text.replaceAll("\n", "\r"),
  "no last line end": (text) => text.trimEnd(),
  "utf-16le": (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "utf-16be without a mark": (text) => utf16(text, "be"),
};

Deno.test("a file reads as the clean one, however it was typed and saved", async () => {
  const clean = await configOf({ ".asylum": YAML });
  assert.deepEqual(clean.env, { VERSION: "1.10", DEBUG: "yes", NAME: "Zoë" });
  assert.deepEqual([clean.agent, clean.network.mode, clean.ports[0].host], ["gemini", "off", 3000]);
  for (const [way, save] of Object.entries(SAVED_AS)) {
    assert.deepEqual(await configOf({ ".asylum.yml": save(LOOSE) }), clean, way);
    assert.deepEqual(await configOf({ ".asylum.toml": save(TOML) }), clean, way);
  }
});

Deno.test("an empty file sets nothing", async () => {
  for (const text of ["", "\n", "# note\n", "---\n", "{}", "\ufeff", starter]) {
    assert.deepEqual(await configOf({ ".asylum": text }), defaultConfig());
  }
});

Deno.test("every example in the starter file is valid", async () => {
  const config = await configOf({ ".asylum": starter.replace(/^# /gm, "") });
  assert.deepEqual([config.services.db.image, config.keepAlive], ["postgres:17", 600e3]);
});

Deno.test("anchors and merge keys work", async () => {
  const text =
    "services:\n  a: &base { image: one, env: { a.b-c: d } }\n  b: { <<: *base, image: two }";
  const { b } = (await configOf({ ".asylum": text })).services;
  assert.deepEqual([b.image, b.env], ["two", { "a.b-c": "d" }]);
});

Deno.test("a mistake is named with its file, its line and the next step", async () => {
  const latin1 = new Uint8Array([...new TextEncoder().encode("# \xe9\nenv:\n  A: caf"), 0xe9]);
  const cases = [
    [".asylum", "\nnetwrok: off", /^\.asylum:2: unknown key "netwrok"\. Did you mean "network"/],
    [".asylum", "network:\n  mdoe: off", /:2: unknown key "network.mdoe".*"mode"/],
    [".asylum", "memory: 8g", /Did you mean "limits.memory"/],
    [".asylum", "network: of", /:1: network.mode: "of".*open, public, allowlist, off/],
    [".asylum", "network: off\nNetwork: open", /:2: network: this is already set on line 1/],
    [".asylum", "ports:\n  - 80\n  - 99999", /:3: ports: "99999" is not a port/],
    [".asylum", "ports: [80:1, 80:2]", /use the same port of the host/],
    [".asylum", "hide: [*.pem]", /alias.*in quotes/],
    [".asylum", "checkpoints: { keep: [a*b*c*d*e*] }", /at most four wildcards/],
    [".asylum", "env:\n\tA: b", /:2:.*Indent with spaces/],
    [".asylum", "docker: true\n---\nnetwork: off", /:2: a second YAML document/],
    [".asylum", 'agent = "codex"', /must end in \.toml/],
    [".asylum", "agent: aider", /no agent "aider"/],
    [".asylum", "engine: podman", /only be set in the global file/],
    [".asylum", "services: { db: { ready: [x] } }", /services.db: it has no image/],
    [".asylum", "```yaml\nagent: codex\n```", /:1: .*Markdown/],
    [".asylum", "docker: true\nagent:\u00a0codex", /:2: .*no-break space/],
    [".asylum", "agents: { a: { command: a && b } }", /no shell reads this line/],
    [".asylum", "agents: { a: { command: a, config: .a } }", /this folder is in the project/],
    [".asylum", "env: { __proto__: x }", /not a variable's name/],
    [".asylum", "secrets: { KEY: hunter2 }", /^(?!.*hunter2).*asylum secret set/],
    [".asylum", latin1, /:3: env.A: this is not UTF-8/],
    [".asylum.local.toml", "[limits]\n\nmemry = 1", /^\.asylum\.local\.toml:3:.*"memory"/],
    [".asylum.toml", "\nagent = codex", /:2: this is not valid TOML/],
    [GLOBAL, "docker: maybe", /^~\/\.asylum\/config\.yaml:1: docker/],
  ];
  for (const [name, text, pattern] of cases) await refuses(configOf({ [name]: text }), pattern);
  await refuses(configOf({ ".asylum": "", ".asylum.toml": "" }), /\.asylum and \.asylum\.toml/);
  await refuses(configOf({}, { port: ["x"] }), /^--port: "x" is not a port/);
});

Deno.test("a file that is too much is refused, with the limit", async () => {
  const bomb = Array.from(
    { length: 20 },
    (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`,
  );
  const cases = [
    [".asylum", "#".repeat(300_000), /limit of 256 KiB/],
    [".asylum", `env: ${"[".repeat(20)}${"]".repeat(20)}`, /limit of 16 levels/],
    [".asylum", `env: ${"[".repeat(9000)}`, /limit of 16 levels/],
    [".asylum.toml", `env = ${"[".repeat(9000)}`, /limit of 16 levels/],
    [".asylum.toml", `${"a.".repeat(900)}a = 1`, /limit of 16 levels/],
    [".asylum", ["a0: &a0 x", ...bomb].join("\n"), /aliases expand.*limit of 1 MiB/],
    [".asylum", `ports: [${"1-100,".repeat(60)}]`, /limit is 5000 values/],
  ];
  for (const [name, text, pattern] of cases) await refuses(configOf({ [name]: text }), pattern);
});

Deno.test("only the global file may be a link to elsewhere, and none a link to nothing", async () => {
  using place = await projectWith({ "../dotfiles/a.yaml": "agent: codex", "../.asylum/x": "" });
  Deno.symlinkSync(place.path("../dotfiles/a.yaml"), place.path(GLOBAL));
  assert.equal((await place.load()).config.agent, "codex");
  Deno.symlinkSync("../dotfiles/a.yaml", place.path(".asylum"));
  await refuses(place.load(), /is a link to .* outside/);
  Deno.removeSync(place.path("../dotfiles/a.yaml"));
  await refuses(place.load(), /is a link to nothing/);
});
