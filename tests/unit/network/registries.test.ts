import assert from "node:assert/strict";
import { parse as parseToml } from "smol-toml";
import { parse as parseYaml } from "yaml";
import { wordAdvice } from "../../../src/host/finding.ts";
import { registryFiles } from "../../../src/network/registries/files.ts";
import { Screen } from "../../../src/network/registries/screen.ts";
import { registryVariables } from "../../../src/network/registries/variables.ts";
import { projectWith } from "../../support/config.ts";

const OPEN = { mode: "open", allow: [] };
const plain = (data) => JSON.parse(JSON.stringify(data));

/** What the sandbox gets of these files in the home folder. No HUSH may be part of it. */
async function arrives(home, { env, policy = OPEN, shared = {}, mounted = [] } = {}) {
  const written = Object.entries(home).map(([path, text]) => [`../${path}`, text]);
  using place = await projectWith(Object.fromEntries(written), env);
  const mounts = mounted.map((path) => ({ kind: "bind", target: place.path(`../${path}`) }));
  const { files, notices } = await registryFiles(place.host, { mounts }, policy, shared);
  assert.doesNotMatch(JSON.stringify([files, notices]), /HUSH/);
  return { files, said: notices.map(wordAdvice).join("\n").replaceAll(place.host.home, "~") };
}

Deno.test("an address loses its login, and one that may hide a secret is left out", () => {
  const screened = (value) => {
    const screen = new Screen(OPEN, "X", "-e X");
    const result = screen.general(value);
    assert.doesNotMatch(JSON.stringify([result, screen.notices]), /HUSH/i, value);
    return result;
  };
  const unchanged = [
    "https://r.test/artifactory/api/npm/npm-virtual-2024/",
    "https://r.test/api/v4/projects/12345678/packages/npm/",
    "https://r.test:8443/MyCompany/_packaging/SharedFeed@Local/npm/registry/",
    "https://a.test,https://b.test|direct",
    "corp=https://a.test/simple https://b.test/simple",
    "sparse+https://r.test/index/",
    "ssh://git@r.test/index.git",
  ];
  for (const value of unchanged) assert.equal(screened(value), value);
  for (const login of ["me:HUSH", "HUSH", "me@corp:SE@HUSH", "me:a,HUSH", "me:${TOKEN}"]) {
    assert.equal(screened(`https://${login}@r.test/x`), "https://r.test/x");
  }
  const leftOut = [
    ...["https://r.test/x?token=HUSH", "https://r.test/${TOKEN}/", "https://me:1/HUSH@r.test/"],
    ...[
      "https://r.test/x7Kq-9fB2mZp4LwR/me/",
      "https://r.test/3f2a9c1e-77b0-4d5e-a1c3-90ab12cd34ef/",
    ],
    ...["https://HUSH:a b@r.test/", "https://r.test/ HUSH", "file:///srv/HUSH", "", 7],
    ...["http://localhost:4873", "http://127.0.0.1:3000,direct", "http://[::1]/"],
  ];
  for (const value of leftOut) assert.equal(screened(value), undefined, value);
});

const NPMRC = [
  "; a comment\r",
  'registry = "https://mirror.test/npm/" # ours\r',
  "@corp:registry=https://npm.corp.test/",
  "@local:registry=http://localhost:4873",
  "//npm.corp.test/:_authToken=HUSH",
  "//npm.corp.test/:username=HUSH",
  "//mirror.test/npm/:_authToken=${MIRROR_TOKEN}",
  "//other.test/:_authToken=HUSH",
  "prefix=/HUSH",
].join("\n");

Deno.test("npm's addresses arrive, and each login that is left out is named once", async () => {
  const env = { "npm_config_@env:registry": "https://env.test/" };
  const { files, said } = await arrives({ ".npmrc": NPMRC }, { env });
  assert.deepEqual(files[".npmrc"].split("\n"), [
    "registry=https://mirror.test/npm/",
    "@corp:registry=https://npm.corp.test/",
    "@env:registry=https://env.test/",
    "",
  ]);
  assert.equal(said.match(/login for npm.corp.test.*\n.*`-v ~\/.npmrc:ro`/g).length, 1);
  assert.match(said, /login for mirror.test.*\n.*`-e MIRROR_TOKEN`/);
  assert.match(said, /localhost:4873 in ~\/.npmrc is left out/);
  assert.doesNotMatch(said, /other.test/);
});

Deno.test("a shared variable is referred to, and a mounted file stays", async () => {
  const { files, said } = await arrives({ ".npmrc": NPMRC }, {
    shared: { MIRROR_TOKEN: "HUSH" },
  });
  assert.ok(files[".npmrc"].includes("//mirror.test/npm/:_authToken=${MIRROR_TOKEN}\n"));
  assert.doesNotMatch(said, /mirror.test/);
  const mounted = await arrives({ ".npmrc": NPMRC }, { mounted: [".npmrc"] });
  assert.deepEqual(mounted, { files: {}, said: "" });
});

Deno.test("under a policy, a registry for every package arrives only if it is allowed", async () => {
  const under = (mode, ...allow) => arrives({ ".npmrc": NPMRC }, { policy: { mode, allow } });
  for (const { files, said } of [await under("allowlist"), await under("public")]) {
    assert.equal(files[".npmrc"], "@corp:registry=https://npm.corp.test/\n");
    assert.match(said, /`asylum net allow mirror.test:443`/);
  }
  assert.match((await under("allowlist", "*.test")).files[".npmrc"], /^registry=/);
  assert.match((await under("off")).files[".npmrc"], /^registry=/);
});

Deno.test("the other tools' addresses arrive, and nothing else of their files", async () => {
  const { files, said } = await arrives({
    ".yarnrc": 'email HUSH\n"@corp:registry" "https://yarn.test/"\n',
    ".yarnrc.yml": "npmScopes:\n  corp:\n    npmRegistryServer: https://berry.test\n" +
      "    npmAuthToken: HUSH\n",
    ".pip/pip.conf": "[global]\nindex_url: https://me:HUSH@pip.test/simple\nproxy = HUSH\n" +
      "extra-index-url =\n  https://a.test/\n  # off\n  https://b.test/\n[list]\nformat=HUSH\n",
    ".config/uv/uv.toml": '[[index]]\nname = "corp"\nurl = "https://HUSH@uv.test/"\ndefault = true',
    "Library/Application Support/go/env": "GOPROXY=https://go.test,direct\nGOAUTH=HUSH\n" +
      "GOPRIVATE=*.corp.test\n",
    ".cargo/config.toml": '[source.crates-io]\nreplace-with = "corp"\n[registries.corp]\n' +
      'index = "sparse+https://cargo.test/"\ntoken = "HUSH"\n',
  });
  assert.equal(files[".yarnrc"], '"@corp:registry" "https://yarn.test/"\n');
  assert.deepEqual(parseYaml(files[".yarnrc.yml"]), {
    npmScopes: { corp: { npmRegistryServer: "https://berry.test" } },
  });
  assert.equal(
    files[".config/pip/pip.conf"],
    "[global]\nindex_url = https://pip.test/simple\nextra-index-url = https://a.test/ https://b.test/\n",
  );
  assert.deepEqual(plain(parseToml(files[".config/uv/uv.toml"])), {
    index: [{ url: "https://uv.test/", name: "corp", default: true }],
  });
  assert.equal(files[".config/go/env"], "GOPROXY=https://go.test,direct\nGOPRIVATE=*.corp.test\n");
  assert.deepEqual(plain(parseToml(files[".cargo/config.toml"])), {
    registries: { corp: { index: "sparse+https://cargo.test/" } },
    source: { "crates-io": { "replace-with": "corp" } },
  });
  const hosts = said.match(/(?<=login for )\S+/g);
  assert.deepEqual(hosts, ["berry.test", "pip.test", "uv.test", "cargo.test"]);
  assert.match(said, /`-v ~\/.pip\/pip.conf:~\/.config\/pip\/pip.conf:ro`/);
});

Deno.test("a damaged file gives nothing, and stops nothing", async () => {
  const broken = '[[ "https://x.test\n\t: {';
  const names = [".npmrc/folder", ".yarnrc.yml", ".config/uv/uv.toml", ".cargo/config.toml"];
  const found = await arrives(Object.fromEntries(names.map((name) => [name, broken])));
  assert.deepEqual(found, { files: {}, said: "" });
});

Deno.test("variables arrive without logins, unless the sandbox has its own", () => {
  const env = {
    npm_config_registry: "https://npm.test/",
    PIP_INDEX_URL: "https://me:HUSH@pip.test/",
    GOPROXY: "http://localhost:3000,direct",
    GOPRIVATE: "corp.test",
    CARGO_REGISTRIES_CORP_INDEX: "sparse+https://cargo.test/",
    CARGO_REGISTRIES_CORP_TOKEN: "HUSH",
  };
  const own = { NPM_CONFIG_REGISTRY: "https://own.test/" };
  const { variables, notices } = registryVariables(env, own, () => OPEN);
  assert.deepEqual(variables, {
    PIP_INDEX_URL: "https://pip.test/",
    GOPRIVATE: "corp.test",
    CARGO_REGISTRIES_CORP_INDEX: "sparse+https://cargo.test/",
  });
  assert.match(notices.map(wordAdvice).join(), /`-e PIP_INDEX_URL`.*localhost:3000 in GOPROXY/);
});
