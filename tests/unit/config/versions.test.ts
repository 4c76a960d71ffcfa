import assert from "node:assert/strict";
import * as fc from "fast-check";
import { unapprovedKeys } from "../../../src/config/trust/trust.ts";
import { parseVersion } from "../../../src/config/values/versions.ts";
import { impliedVersions } from "../../../src/config/versions/implied.ts";
import { UsageError } from "../../../src/host/errors.ts";
import { cacheFolders } from "../../../src/plan/caches.ts";
import { scanPackages } from "../../../src/project/packages.ts";
import { configOf, GLOBAL, projectWith, refuses, utf16 } from "../../support/config.ts";

const versionsOf = async (files) => (await configOf(files)).versions;

Deno.test("each version file is read as people write it", async () => {
  for (
    const [name, text, expected] of [
      [".nvmrc", "v22\r\n", { node: "22" }],
      [".nvmrc", utf16("\ufeff22.3.0\r\n"), { node: "22.3.0" }],
      [".nvmrc", "# for CI\n\nmirror=x\n  lts/* # newest\n", { node: "lts" }],
      [".nvmrc", "lts/Iron", { node: "20" }],
      [".nvmrc", "node", { node: "latest" }],
      [".nvmrc", "", {}],
      [".node-version", '"20.x"', { node: "20" }],
      [".node-version", "^20.11.1", { node: "20" }],
      [".node-version", ">= 18", { node: ">=18" }],
      [".python-version", "3.10\n3.9\n", { python: "3.10" }],
      [".python-version", "3.12.1/envs/shop", { python: "3.12.1" }],
      [".python-version", "cpython@3.12", { python: "3.12" }],
      [".tool-versions", "nodejs\t22.1.0 20 # a\r\n#ruby 3\r\ngolang 1.24.1", {
        node: "22.1.0",
        go: "1.24.1",
      }],
      ["mise.toml", '[env]\nA = "1"\n[tools]\npython = 3.10\npre-commit = ["4", "3"]', {
        "python": "3.10",
        "pre-commit": "4",
      }],
      ["mise.toml", '[tools."core:node"]\nversion = "prefix:22"\npostinstall = "x"', {
        node: "22",
      }],
      ["go.mod", "// go 1.1\r\nmodule go\r\n\r\ngo 1.22 // old\r\n", { go: ">=1.22" }],
      ["go.mod", "module x\ngo 1.22.0\ntoolchain go1.24rc1", { go: ">=1.24" }],
      ["go.mod", "module x\ngo 1.22.0\ntoolchain default", { go: ">=1.22.0" }],
      ["go.mod", "module x\nrequire (\n\tgo.uber.org/zap v1.27.0\n)", {}],
      ["rust-toolchain.toml", "[toolchain]\r\nchannel = '1.85' # msrv", { rust: "1.85" }],
      ["rust-toolchain", "stable-aarch64-apple-darwin\n", { rust: "stable" }],
      ["rust-toolchain", '[toolchain]\nchannel = "nightly-2026-01-01"', {
        rust: "nightly-2026-01-01",
      }],
      ["package.json", '\ufeff{"packageManager": "pnpm@9.15.0+sha512.ab"}', { pnpm: "9.15.0" }],
      ["package.json", '{"config": {"packageManager": "pnpm@9"}}', {}],
    ]
  ) {
    using place = await projectWith({ [name]: text });
    const { config, versionNotices } = await place.load();
    assert.deepEqual([config.versions, versionNotices], [expected, []], `${name}: ${text}`);
  }
});

Deno.test("mise's files decide before the others, and `versions` before all", async () => {
  const files = { [GLOBAL]: "versions: { node: 16, jq: 1.10 }", ".nvmrc": "18" };
  assert.deepEqual(await versionsOf(files), { node: "18", jq: "1.10" });
  files[".tool-versions"] = "nodejs 20";
  assert.equal((await versionsOf(files)).node, "20");
  assert.equal((await versionsOf({ ...files, "mise.toml": 'tools.node="system"' })).node, "system");
  assert.equal((await versionsOf({ ...files, ".asylum": "versions: {NodeJS: v22}" })).node, "22");
});

Deno.test("a version file can name no source, and what it cannot say costs a notice", async () => {
  using place = await projectWith({
    ".tool-versions": "\njava 17;id\nnodejs ref:main\ngo path:./go\nruby\njq 1.7",
    ".mise.toml": '[tools]\n"npm:left-pad" = "1"\n"../x" = "1"\n[plugins]\nx = "https://x.example"',
    "rust-toolchain.toml": "[toolchain\n",
    "package.json": '{\n"packageManager": "yarn@https://x.example/yarn.js"}',
    "../elsewhere": "tools.java = 8",
  });
  Deno.symlinkSync("../elsewhere", place.path("mise.toml"));
  const { config, versionNotices } = await place.load();
  assert.deepEqual(config.versions, { jq: "1.7" });
  assert.deepEqual(versionNotices.map((notice) => notice.split(" ")[0]), [
    ...[".mise.toml:2", ".mise.toml:3", "mise.toml"],
    ...[2, 3, 4, 5].map((line) => `.tool-versions:${line}`),
    ...["rust-toolchain.toml:1", "package.json:2"],
  ]);
});

Deno.test("a package.json that names a package manager and is not JSON is named", async () => {
  using place = await projectWith({ "package.json": '{"packageManager": "pnpm@9.15.0",}' });
  assert.match((await place.load()).versionNotices.join(), /^package\.json:1 .* not valid JSON/);
});

Deno.test("a version file that is too large costs a notice", async () => {
  using place = await projectWith({ "package.json": " ".repeat(5_000_000) });
  assert.match((await place.load()).versionNotices.join(), /^package\.json is too large/);
});

Deno.test("a file with very many tools gives a bounded number", async () => {
  const lines = Array.from({ length: 500 }, (_, index) => `tool${index} 1`);
  using place = await projectWith({ ".tool-versions": lines.join("\n") });
  const { config, versionNotices } = await place.load();
  assert.equal(Object.keys(config.versions).length, 40);
  assert.match(versionNotices.join(), /only its first 40/);
});

Deno.test("under `versions`, a source needs approval and a mistake is an error", async () => {
  using place = await projectWith({ ".asylum": 'versions: { node: 22, "npm:left-pad": 1 }' });
  assert.deepEqual(await unapprovedKeys(place.host, await place.load()), ["versions.npm:left-pad"]);
  await refuses(() => versionsOf({ ".asylum": "versions: {node: a/b}" }), /:1: .*not a version/);
  await refuses(() => versionsOf({ ".asylum": "versions: {go: 1, golang: 2}" }), /already set/);
});

Deno.test("no spelling of a version yields an option, a path, an address or a quote", () => {
  const pieces = [
    "v",
    "1",
    ".",
    "..",
    "x",
    "-",
    "/",
    ":",
    "'",
    " ",
    ">=",
    "^",
    "*",
    "lts",
    "\n",
    "$",
  ];
  const property = fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 6 }), (parts) => {
    try {
      assert.match(parseVersion(parts.join("")), /^(>=)?\w[\w.+-]*$/);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

Deno.test("each language's topmost package and the hook managers imply tools", async () => {
  async function implied(files, managers = []) {
    using place = await projectWith(files);
    return (await impliedVersions(place.host.cwd, scanPackages(place.host.cwd), managers)).versions;
  }
  assert.deepEqual(
    await implied({
      "Cargo.toml": "",
      "services/api/go.mod": "go 1.25",
      "web/package.json": '{"packageManager": "yarn@4.1.0"}',
      "web/.tool-versions": "nodejs 20\nruby 3",
    }, ["lefthook", "husky"]),
    { rust: "any", go: ">=1.25", node: "20", yarn: "4.1.0", lefthook: "any" },
  );
  const fixtures = { "docs/package.json": "{}", "docs/.nvmrc": "14", "test/data/x/go.mod": "" };
  assert.deepEqual(await implied({ "package.json": "{}", ...fixtures }), {});
});

Deno.test("Go and Rust get lasting caches, unless the user mounts their own", async () => {
  const added = async (files) => cacheFolders(await configOf(files), "/h").slice(6);
  assert.deepEqual(await added({}), []);
  const both = { ".tool-versions": "golang 1.24\nrust stable" };
  assert.deepEqual(await added(both), ["/h/go/pkg", "/h/.cargo/registry", "/h/.cargo/git"]);
  assert.deepEqual(await added({ ...both, [GLOBAL]: "volumes: [/tmp:/h/.cargo]" }), ["/h/go/pkg"]);
});
