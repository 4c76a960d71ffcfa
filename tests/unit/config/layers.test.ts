import assert from "node:assert/strict";
import { loadConfig } from "../../../src/config/load.ts";
import { configOf, GLOBAL, projectWith } from "../../support/config.ts";

Deno.test("the last scalar wins, lists join without duplicates, and maps merge", async () => {
  const config = await configOf({
    [GLOBAL]: "agent: codex\ndocker: true\nenv: { A: 1, B: 1 }\npackages: { apt: [jq, bc] }",
    ".asylum": "agent: gemini\nenv: { B: 2, C: 2 }\npackages: { apt: [jq, ed], npm: [jq] }",
    ".asylum.local.toml": 'docker = false\nenv = { C = "3", D = "3" }\nnetwork = "off"',
  }, { env: ["D=4"], network: "public" });
  assert.deepEqual([config.agent, config.docker, config.network.mode], ["gemini", false, "public"]);
  assert.deepEqual(config.env, { A: "1", B: "2", C: "3", D: "4" });
  assert.deepEqual([config.packages.apt, config.packages.npm], [["jq", "bc", "ed"], ["jq"]]);
});

Deno.test("a later layer takes over a host port, a mount point and a whole command", async () => {
  const config = await configOf({
    ".asylum": "ports: [80:1, 81]\nvolumes: [/a:/x]\nservices: { db: { image: i, command: a -v } }",
    ".asylum.local": "services: { db: { command: [b, -v, -v] } }",
  }, { port: ["80:2", "81:81"], volume: ["/b:/x:ro"] });
  assert.deepEqual(config.ports.map(({ sandbox }) => sandbox), [2, 81]);
  assert.deepEqual(config.volumes, [{ source: "/b", target: "/x", readOnly: true }]);
  assert.deepEqual([config.services.db.image, config.services.db.command], ["i", [
    "b",
    "-v",
    "-v",
  ]]);
});

Deno.test("a tool's Java version is above the global file and below the project's", async () => {
  const java = async (files, flags) => (await configOf(files, flags)).versions.java;
  const files = { [GLOBAL]: "versions: { java: 25 }", ".tool-versions": "java 17" };
  assert.equal(await java(files), "17");
  assert.equal(await java({ ...files, ".asylum": "versions: { java: 21 }" }), "21");
  assert.equal(await java(files, { java: "11" }), "11");

  for (
    const [name, text] of [
      [".tool-versions", "\ufeff# java 8\r\nnodejs 22\r\njava\ttemurin-17.0.9+9  21 # note\r\n"],
      ["mise.toml", '[tools]\nnode = 22\njava = "temurin-17.0.9+9"'],
      ["mise.toml", 'tools.java = ["temurin-17.0.9+9", "21"]\n[[watch_files]]\nrun = "x"'],
      [".mise.toml", '[tools]\njava = { version = "temurin-17.0.9+9" }'],
    ]
  ) assert.equal(await java({ [name]: text }), "temurin-17.0.9+9", text);
  assert.equal(await java({ ".tool-versions": "javascript 1" }), undefined);
});

Deno.test("an allowlist without its mode is pointed out", async () => {
  using place = await projectWith({ ".asylum": "network: { allow: [example.com] }" });
  await place.load();
  assert.match(place.host.output.stderr, /network.allow has no effect/);
});

Deno.test("a branch sandbox has its checkout's config, not its clone's", async () => {
  using place = await projectWith({
    ".asylum": "network: off\ncaches: [target]",
    "../clone/.asylum": "network: open",
  });
  const branch = { root: place.path("../clone"), branch: { name: "b", of: place.project } };
  const { config } = await loadConfig(place.host, branch, {});
  assert.deepEqual([config.network.mode, config.caches], ["off", [place.path("../clone/target")]]);
});
