import assert from "node:assert/strict";
import theirs from "../../fixtures/other-asylum/config.yaml" with { type: "text" };
import { fileForSecrets, storeSecret } from "../../../src/config/env/store-secret.ts";
import { keyOf, placeOf } from "../../../src/config/layers.ts";
import { loadGlobalConfig } from "../../../src/config/load.ts";
import { unapprovedKeys } from "../../../src/config/trust/trust.ts";
import { configOf, GLOBAL, projectWith, refuses } from "../../support/config.ts";

const KITS = `version: "0.2"
kits:
  apt: { packages: [jq] }
  node: { packages: [tsx], onboarding: true, shadow-node-modules: false }
  python: { packages: [ruff] }
  shell: { build: ["echo a"] }
  java: { default-version: "17" }
  title: { tab-title: x, allow-agent-terminal-title: true }
volumes: ["~/a:/a:cached", "~/b:/b:ro,delegated", "~/c:consistent", "~/cached:/z:z:ro"]
`;

const OURS = `packages: { apt: [jq], npm: [tsx], pip: [ruff], run: ["echo a"] }
onboarding: { npm: true }
features: { shadow-node-modules: false, allow-agent-terminal-title: true }
versions: { java: "17" }
tab-title: x
volumes: ["~/a:/a", "~/b:/b:ro", "~/c", "~/cached:/z:ro"]
`;

Deno.test("their keys give the config that ours give, and need the same approval", async () => {
  using place = await projectWith({ ".asylum": OURS });
  const ours = await place.load();
  assert.equal(place.host.output.stderr, "");
  place.write({ ".asylum": `${KITS}default-resume: false` });
  const loaded = await place.load();
  const { defaultResume, ...config } = loaded.config;
  assert.deepEqual([config, defaultResume], [ours.config, false]);
  const pending = (await unapprovedKeys(place.host, loaded)).sort();
  assert.deepEqual(pending, (await unapprovedKeys(place.host, ours)).sort());
  assert.ok(pending.includes("packages.run"));
  const { origin } = loaded.settings.find((setting) => keyOf(setting) === "packages.pip");
  assert.equal(placeOf(origin), ".asylum:5");
});

Deno.test("their whole global file loads, with Docker off, and each idle key is named", async () => {
  using place = await projectWith({ [GLOBAL]: theirs });
  const config = await loadGlobalConfig(place.host);
  assert.deepEqual([config.docker, config.agents, config.versions], [false, {}, { java: "21" }]);
  assert.deepEqual(config.image, (await configOf({})).image);
  await place.load();
  const { stderr } = place.host.output;
  assert.match(stderr, /Read kits\.java\.default-version as versions\.java/);
  const idle = stderr.match(/No effect: [^(\n]*/g).join(" ").match(/[\w.-]+/g);
  for (const key of ["version", "kits.docker", "kits.java.versions", "kits.github"]) {
    assert.ok(idle.includes(key), key);
  }
  assert.match(stderr, /agents\.claude\.config, agents\.claude\.companions \(.*never shared/);
});

Deno.test("a disabled kit is off, and our key wins over theirs", async () => {
  const kits = "kits: { python: { disabled: true, packages: [a] }, docker: { disabled: true } }";
  const global = await configOf({ [GLOBAL]: kits });
  assert.deepEqual(global.image.toolchains, ["node", "java", "build", "docker"]);
  const project = await configOf({ [GLOBAL]: "docker: true", ".asylum": kits });
  assert.deepEqual([project.docker, project.packages.pip], [false, []]);
  assert.ok(project.image.toolchains.includes("python"));

  const { versions, packages } = await configOf({
    ".asylum": `versions: { java: 21 }\npackages: { apt: [bc] }\n${KITS}`,
  });
  assert.deepEqual([versions.java, packages.apt], ["21", ["jq", "bc"]]);
});

Deno.test("a mistake in such a file is still an error, on its line", async () => {
  for (
    const [text, pattern] of [
      ["kits: {}\nnetwrok: off", /:2: unknown key "netwrok"/],
      ["version: { java: 17 }", /Did you mean "versions"/],
      ["agents:\n  claude:\n    config: shared\n    comand: x", /:4: unknown key.*"command"/],
      ["agents: { claude: { config: ~/x } }", /a built-in agent's name/],
      ["kits:\n  apt:\n    packages: [-o]", /:3: packages\.apt: "-o" is not a Debian package/],
      ["kits:\n  apt: [jq]", /:2: kits\.apt: .*options under it/],
      ["kits:\n  - java: {}", /no dash before/],
      ["kits: { java: { disabled: perhaps } }", /kits\.java\.disabled: .*true or false/],
      ["default-resume: never", /:1: default-resume: .*true or false/],
      ["volumes: [/a:/b:cachd]", /is not a volume/],
    ]
  ) await refuses(configOf({ ".asylum": text }), pattern);
});

Deno.test("a secret is added to their file, and the rest keeps its bytes", async () => {
  using place = await projectWith({ ".asylum": KITS });
  const { root } = place.project;
  await storeSecret(
    place.host,
    await fileForSecrets(root),
    root,
    "A",
    "YWdlLWVuY3J5cHRpb24ub3Jn\n",
  );
  assert.ok(Deno.readTextFileSync(place.path(".asylum")).startsWith(`${KITS}secrets:\n`));
  assert.deepEqual(Object.keys((await place.load()).config.secrets), ["A"]);
});
