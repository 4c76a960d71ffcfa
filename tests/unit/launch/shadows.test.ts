import assert from "node:assert/strict";
import { relative } from "node:path";
import { defaultConfig } from "../../../src/config/settings.ts";
import { run } from "../../../src/host/process.ts";
import { findShadows } from "../../../src/launch/shadows.ts";
import { activeEnvironment } from "../../../src/onboarding/environments.ts";
import { scanPackages } from "../../../src/project/packages.ts";
import { mayList } from "../../../src/project/tracked-folders.ts";
import { projectWith } from "../../support/config.ts";
import { planWith } from "../../support/plans.ts";

const files = (...paths) => Object.fromEntries(paths.map((path) => [path, ""]));

function shadowsIn({ host, project }, config = {}) {
  return findShadows(host, project, { ...defaultConfig(), ...config }, scanPackages(project.root));
}

async function coveredIn(place, config) {
  const { folders } = await shadowsIn(place, config);
  return folders.map((path) => relative(place.project.root, path)).sort();
}

async function covered(contents, config) {
  using place = await projectWith(contents);
  return await coveredIn(place, config);
}

async function git(place, script) {
  const env = { HOME: place.host.home, GIT_CONFIG_NOSYSTEM: "1" };
  const setUp = "git config --global user.name T; git config --global user.email t@example.com";
  const { ok, stderr } = await run("sh", ["-ec", `${setUp}; ${script}`], {
    cwd: place.host.cwd,
    env,
  });
  assert.ok(ok, stderr);
}

Deno.test("each Python project gets a .venv, and its docs, tests and members none", async () => {
  assert.deepEqual(
    await covered({
      ...files("api/requirements.txt", "old/setup.py", "docs/requirements.txt"),
      ...files("api/tests/data/pyproject.toml", "examples/locked/uv.lock"),
      ...files("mono/libs/a/pyproject.toml", "mono/apart/pyproject.toml", "mono/apart/uv.lock"),
      "mono/pyproject.toml": '[tool.uv.workspace]\r\nmembers = ["libs/*"]\r\n',
    }),
    ["api/.venv", "examples/locked/.venv", "mono/.venv", "mono/apart/.venv", "old/.venv"],
  );
});

Deno.test("the host's environments are covered under any name, ignored or not", async () => {
  const names = [".direnv/python-3.12", ".env", "docs/.venv", "env", "tools/py", "venv"];
  const contents = {
    ...files(...names.map((name) => `${name}/pyvenv.cfg`), ".tox/py312/pyvenv.cfg"),
    ...files("tools/py/share/extension/package.json", "config/env/settings.py"),
    ".gitignore": ".env\n/env/\n",
  };
  using place = await projectWith(contents);
  assert.deepEqual(await coveredIn(place), [...names, ".tox"].sort());
  assert.deepEqual((await shadowsIn(place)).environments.sort(), names.map(place.path));
  const features = { ...defaultConfig().features, shadowVenv: false };
  assert.deepEqual(await coveredIn(place, { features }), []);
});

Deno.test("of many projects only some get a new .venv, but none of the host's is left out", async () => {
  const many = Array.from({ length: 30 }, (_, index) => `p${index + 10}/requirements.txt`);
  const found = await covered(files(...many, "p39/.venv/pyvenv.cfg"));
  assert.deepEqual([found.length, found.at(-1)], [21, "p39/.venv"]);
});

Deno.test("no mount point turns the host's poetry or pipenv to a .venv", async () => {
  const poetry = files("pyproject.toml", "poetry.lock");
  const backend = { "pyproject.toml": 'build-backend = "poetry.core.masonry.api"' };
  for (const outside of [poetry, backend, files("Pipfile")]) {
    assert.deepEqual(await covered(outside), []);
    assert.deepEqual(await covered({ ...outside, ".venv/pyvenv.cfg": "" }), [".venv"]);
  }
  const inProject = { "poetry.toml": "[virtualenvs]\nin-project = true\n" };
  assert.deepEqual(await covered({ ...poetry, ...inProject }), [".venv"]);
  assert.deepEqual(await covered({ ...backend, "uv.lock": "" }), [".venv"]);
});

Deno.test("a link is covered where it leads, if that is an environment", async () => {
  using place = await projectWith({
    ...files("a/setup.py", "b/setup.py", "c/setup.py", "d/setup.py", "e/setup.py"),
    ...files("../envs/a/pyvenv.cfg", "build/b/pyvenv.cfg", "../documents/letter"),
    ".gitignore": "build\n",
  });
  const links = { a: "../../envs/a", b: "../build/b", c: "../../documents", d: "gone", e: ".venv" };
  for (const [name, to] of Object.entries(links)) Deno.symlinkSync(to, place.path(`${name}/.venv`));
  assert.deepEqual(await coveredIn(place), ["../envs/a", "build/b"]);
  assert.match(
    (await shadowsIn(place)).notices[0],
    /^c\/.venv, d\/.venv, e\/.* are links or files/,
  );
  const volumes = [{ source: place.path("../envs"), target: place.path("../envs") }];
  assert.deepEqual(await coveredIn(place, { volumes }), ["build/b"]);
});

Deno.test("source code in an environment's folder stays in sight", async () => {
  using place = await projectWith(files("pyvenv.cfg", "app/pyvenv.cfg", "app/main.py"));
  const { folders, notices } = await shadowsIn(place);
  assert.deepEqual(folders, []);
  assert.match(notices[0], /environment and source code in .*, app,/);
});

Deno.test("a Rust workspace has one target, and a volume of the user's replaces it", async () => {
  using place = await projectWith(files(
    ...["rs/Cargo.toml", "rs/member/Cargo.toml", "rs/fuzz/Cargo.toml", "rs/fuzz/Cargo.lock"],
    "java/target/app.jar",
  ));
  assert.deepEqual(await coveredIn(place), ["rs/fuzz/target", "rs/target"]);
  const volumes = [{ source: place.path("rs/target"), target: place.path("rs/target") }];
  assert.deepEqual(await coveredIn(place, { volumes }), ["rs/fuzz/target"]);
});

const TRACKED = files(
  ...["package.json", "node_modules/fx/i.js", "venv/pyvenv.cfg", "Cargo.toml", "target/.gitkeep"],
  ...["web/package.json", "web/node_modules/left/i.js", "web/node_modules.md"],
);
const ADD = "git add -f -- . ':!web/node_modules'";

for (
  const [state, script] of Object.entries({
    "staged": ADD,
    "only intended": "git add -N -- . ':!web/node_modules'",
    "committed, and missing on the host": `${ADD}; git commit -qm a; rm -r node_modules target`,
    "in an index of version 4": `${ADD}; git update-index --index-version 4`,
    "in a split index": `${ADD}; git update-index --split-index`,
  })
) {
  Deno.test(`a folder is not covered if a file in it is ${state}`, async () => {
    using place = await projectWith(TRACKED);
    await git(place, `git init -q; ${script}`);
    assert.deepEqual(await coveredIn(place), ["web/node_modules"]);
    assert.match((await shadowsIn(place)).notices[0], /tracks files in node_modules, venv, target/);
  });
}

Deno.test("nor if a submodule, a worktree or a repository around the project tracks it", async () => {
  using place = await projectWith(TRACKED);
  await git(
    place,
    `git init -q; ${ADD}; git commit -qm a; git worktree add -q ../tree
    git init -q ../outer; cd ../outer; git -c protocol.file.allow=always submodule add -q "$OLDPWD" sub
    mkdir app; cp -R ../tree/* app; git add -f app`,
  );
  const at = (path) => coveredIn({ ...place, project: { root: place.path(path) } });
  assert.deepEqual(await at("../tree"), ["web/node_modules"]);
  assert.deepEqual(await at("../outer"), ["app/web/node_modules", "sub/web/node_modules"]);
  assert.deepEqual(await at("../outer/app"), ["web/node_modules"]);
});

Deno.test("an ordinary index is ruled out without git, and a broken one uncovers nothing", async () => {
  using place = await projectWith(files("package.json", "node_modules/a/i.js", "src/main.js"));
  await git(place, "git init -q; git add package.json src; git commit -qm a");
  assert.equal(mayList(place.path(".git/index"), new Set(["node_modules"])), false);
  assert.equal(mayList(place.path(".git/index"), new Set(["src"])), true);
  place.write({ ".git/index": "node_modules/a/i.js" });
  assert.deepEqual(await coveredIn(place), ["node_modules"]);
});

Deno.test("only the project's own environment is active inside, in a clone too", async () => {
  using place = await projectWith(
    files("venv/pyvenv.cfg", "../other/pyvenv.cfg", "../clone/setup.py", "../clone/.venv/x"),
  );
  async function active(name, project = place.project) {
    const host = { ...place.host, env: { VIRTUAL_ENV: place.path(name) } };
    const shadows = await shadowsIn({ host, project });
    const running = planWith({}, { shadowed: shadows.folders });
    return activeEnvironment({ host, project, config: defaultConfig(), shadows }, running);
  }
  assert.equal(await active("venv"), place.path("venv"));
  assert.equal(await active("../other"), undefined);
  assert.equal(await active("gone"), undefined);
  const clone = { root: place.path("../clone"), branch: { of: place.project } };
  assert.equal(await active("venv", clone), place.path("../clone/.venv"));
});
