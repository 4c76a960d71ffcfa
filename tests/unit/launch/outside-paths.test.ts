import assert from "node:assert/strict";
import { dirname } from "node:path";
import { outsideNotice, outsidePaths } from "../../../src/launch/outside-paths.ts";
import { scanPackages } from "../../../src/project/packages.ts";
import { localDependencies } from "../../../src/project/references.ts";
import { projectWith } from "../../support/config.ts";

function launchOf({ host, project, path }, links, mounted = []) {
  for (const [name, target] of Object.entries(links)) {
    Deno.mkdirSync(dirname(path(name)), { recursive: true });
    Deno.symlinkSync(target, path(name));
  }
  const mounts = [project.root, ...mounted.map(path)].map((target) => ({ kind: "bind", target }));
  return { host, project, plan: { mounts }, packages: scanPackages(project.root) };
}

Deno.test("local dependencies are read from each kind of manifest", () => {
  const dependencies = { a: "file:../a", b: "link:../b", c: "../c", d: "^1.0.0", e: "me/e", f: 1 };
  const cases = [
    ["package.json", JSON.stringify({ dependencies, overrides: null }), ["../a", "../b", "../c"]],
    ["package.json", "null", []],
    ["go.mod", "replace (\n a => ../a\r\n b => b.test/b v1\n// c => ../c\n)", ["../a"]],
    ["Cargo.toml", 'a = { path = "../a" }\n# b = { path = "../b" }', ["../a"]],
    ["pyproject.toml", "[tool.uv.sources]\na = {path='../a b', editable=true}", ["../a b"]],
    ["requirements.txt", "-e ../a[dev]\n../b # ours\nflask\n", ["../a", "../b"]],
  ];
  for (const [name, text, paths] of cases) assert.deepEqual(localDependencies(name, text), paths);
});

Deno.test("only what works on the host and is missing inside is named", async () => {
  using place = await projectWith({
    ...Object.fromEntries(["common/sub", "lib", "mounted", "tools"].map((f) => [`../${f}/x`, ""])),
    "web/package.json": JSON.stringify({ dependencies: { a: "file:../../lib", b: "file:.." } }),
    "env3/pyvenv.cfg": "",
  });
  const launch = launchOf(place, {
    "common": "../common",
    "sub": "../common/sub",
    "inner": "web",
    "loop": "loop",
    "dangling": "../gone",
    "mounted": "../mounted/x",
    "null": "/dev/null",
    "bazel-out": "../tools",
    "node_modules/tool": "../../tools",
    "env3/bin/python": "../../../tools/x",
  }, ["../mounted"]);
  assert.deepEqual(outsidePaths(launch), [
    { what: "common -> ../common", flag: `-v ${place.path("../common")}:ro` },
    { what: "../../lib, in web/package.json", flag: `-v ${place.path("../lib")}:ro` },
  ]);
});

Deno.test("no volume is suggested for the home folder, keys or settings", async () => {
  const files = [
    ".ssh/id_rsa",
    ".config/gh/hosts.yml",
    "work/deploy.pem",
    "work/.env",
    "Library/x",
    "other/.gnupg/x",
  ];
  using place = await projectWith(Object.fromEntries(files.map((file) => [`../${file}`, ""])));
  Deno.mkdirSync(place.path("../a:"));
  Deno.symlinkSync(".ssh", place.path("../harmless"));
  const targets = [...files, "", "..", ".ssh", "harmless", "other", "a:"].map((path) =>
    `../${path}`
  );
  const launch = launchOf(place, { ...["/", "/var", ...targets] });
  assert.equal(outsidePaths(launch).length, targets.length + 2);
  assert.doesNotMatch(outsideNotice(launch), /-v /);
  assert.deepEqual(outsidePaths(launch).filter(({ flag }) => flag), []);
});

Deno.test("a name stays text, in the notice and in the flag", async () => {
  using place = await projectWith({ "../it's $(here)/x": "" });
  const [{ what, flag }] = outsidePaths(launchOf(place, { "a\nb": "../it's $(here)" }));
  assert.equal(what, "a\\nb -> ../it's $(here)");
  assert.equal(flag, `-v '${place.host.home}/it'\\''s $(here):ro'`);
});
