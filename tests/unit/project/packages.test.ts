import assert from "node:assert/strict";
import { findInstalls } from "../../../src/onboarding/installs.ts";
import { SCAN_LIMITS, scanPackages } from "../../../src/project/packages.ts";
import { projectWith } from "../../support/config.ts";

const packagesIn = (...folders) =>
  Object.fromEntries(folders.map((f) => [`${f}/package.json`, "{}"]));

async function installsOf(files, wanted = { npm: true }) {
  using place = await projectWith(files);
  const installs = await findInstalls(place.host.cwd, scanPackages(place.host.cwd), wanted);
  return installs.map(({ lockfile, command }) => `${lockfile}: ${command.join(" ")}`);
}

Deno.test("the scan skips ignored and dependency folders, as git reads the rules", async () => {
  using place = await projectWith({
    ...packagesIn(".", "web", "node_modules/a", "vendor/b", "dist", "web/dist", "web/out", "out"),
    ".gitignore": "\ufeffdist/\r\n/out\r\n",
    "web/.gitignore": "!dist\n",
  });
  assert.deepEqual(scanPackages(place.host.cwd).folders, [".", "web", "web/dist", "web/out"]);
});

Deno.test("the scan follows no link", async () => {
  using place = await projectWith({
    ...packagesIn("../outside", "real"),
    "../outside/yarn.lock": "",
  });
  Deno.symlinkSync("../outside", place.path("linked"));
  Deno.symlinkSync("../outside/package.json", place.path("package.json"));
  Deno.symlinkSync("../../outside/yarn.lock", place.path("real/yarn.lock"));
  assert.deepEqual(scanPackages(place.host.cwd), {
    folders: ["real"],
    links: ["linked", "package.json", "real/yarn.lock"],
    lockfiles: [],
    manifests: [],
    environments: [],
  });
});

Deno.test("a limit costs the deepest packages, and is stated", async () => {
  using place = await projectWith(packagesIn(".", "a/deep", "b", "c"));
  const scan = (limits) => scanPackages(place.host.cwd, { ...SCAN_LIMITS, ...limits });
  assert.deepEqual(scan({ packages: 3 }).folders, [".", "b", "c"]);
  assert.match(scan({ packages: 3 }).notice, /stopped after 3 packages/);
  assert.match(scan({ folders: 2 }).notice, /stopped after 2 folders/);
  assert.deepEqual(scan({ depth: 1 }).folders, [".", "b", "c"]);
  assert.equal(scan({ packages: 4 }).notice, undefined);
});

Deno.test("a large project without Node gets no notice", async () => {
  using place = await projectWith({ "a/pom.xml": "", "b/pom.xml": "" });
  assert.equal(scanPackages(place.host.cwd, { ...SCAN_LIMITS, folders: 1 }).notice, undefined);
});

Deno.test("each lockfile gets its own manager's frozen install", async () => {
  const installs = await installsOf({
    ...packagesIn("a", "b", "c", "d", "e", "none"),
    "a/package-lock.json": "{}",
    "b/pnpm-lock.yaml": "",
    "c/yarn.lock": "# yarn lockfile v1\n",
    "d/yarn.lock": "# Generated\r\n\r\n__metadata:\r\n  version: 8\r\n",
    "e/bun.lock": "{}",
    "stray/package-lock.json": "{}",
  });
  assert.deepEqual(installs, [
    "a/package-lock.json: npm ci",
    "b/pnpm-lock.yaml: pnpm install --frozen-lockfile",
    "c/yarn.lock: yarn install --frozen-lockfile",
    "d/yarn.lock: yarn install --immutable",
    "e/bun.lock: bun install --frozen-lockfile",
  ]);
});

Deno.test("of two lockfiles, packageManager picks one, and a broken manifest stops nothing", async () => {
  const lockfiles = { "yarn.lock": "", "package-lock.json": "{}" };
  const chosen = (manifest) => installsOf({ ...lockfiles, "package.json": manifest });
  assert.deepEqual(await chosen('{"packageManager":"npm@11"}'), ["package-lock.json: npm ci"]);
  for (const broken of ["{", "null", "[]", '{"workspaces":7}']) {
    assert.deepEqual(await chosen(broken), ["yarn.lock: yarn install --frozen-lockfile"]);
  }
});

Deno.test("a workspace installs once, and a project nested outside it on its own", async () => {
  const nested = ["packages/a", "packages/left-out", "examples/x"];
  const members = ["./packages/*/", "!packages/left-out"];
  const roots = [
    { "package.json": JSON.stringify({ workspaces: members }), "package-lock.json": "{}" },
    { "package.json": JSON.stringify({ workspaces: { packages: members } }), "yarn.lock": "" },
    {
      "package.json": "{}",
      "pnpm-lock.yaml": "",
      "pnpm-workspace.yaml": `packages: ${JSON.stringify(members)}`,
    },
  ];
  for (const root of roots) {
    const strays = Object.fromEntries(nested.map((f) => [`${f}/package-lock.json`, "{}"]));
    assert.deepEqual(
      (await installsOf({ ...root, ...packagesIn(...nested), ...strays })).slice(1),
      [
        "examples/x/package-lock.json: npm ci",
        "packages/left-out/package-lock.json: npm ci",
      ],
    );
  }
});

Deno.test("a broken or explosive pnpm workspace file is left for pnpm to report", async () => {
  const levels = Array.from(
    { length: 12 },
    (_, n) => `l${n + 1}: &l${n + 1} [${`*l${n},`.repeat(9)}]`,
  );
  for (const text of ["packages: [", "packages: [*nothing]", `l0: &l0 a\n${levels.join("\n")}`]) {
    const files = { "pnpm-lock.yaml": "", "pnpm-workspace.yaml": text, "a/package-lock.json": "" };
    assert.deepEqual(await installsOf({ ...files, ...packagesIn(".", "a") }), [
      "pnpm-lock.yaml: pnpm install --frozen-lockfile",
      "a/package-lock.json: npm ci",
    ]);
  }
});

const emptyFiles = (...paths) => Object.fromEntries(paths.map((path) => [path, ""]));

const LANGUAGES = emptyFiles(
  ...["package.json", "package-lock.json", "docs/requirements.txt", "pip/requirements.txt"],
  ...["uv/pyproject.toml", "uv/uv.lock", "uv/poetry.lock", "uv/requirements.txt"],
  ...["poetry/pyproject.toml", "poetry/poetry.lock", "poetry/requirements.txt"],
  ...["go/go.mod", "go/go.sum", "rust/Cargo.toml", "rust/Cargo.lock"],
  ...["stray/uv.lock", "stray/go.sum", "stray/Cargo.lock", "unlocked/pyproject.toml"],
);

Deno.test("Python, Go and Rust get one install a project, and a stray lockfile none", async () => {
  assert.deepEqual(await installsOf(LANGUAGES), [
    "package-lock.json: npm ci",
    "pip/requirements.txt: pip install -r requirements.txt",
    "poetry/poetry.lock: poetry install --no-interaction",
    "uv/uv.lock: uv sync --frozen --all-packages",
    "go/go.sum: go mod download",
    "rust/Cargo.lock: cargo fetch --locked",
  ]);
});

Deno.test("each language follows onboarding.npm unless it is set", async () => {
  const lockfiles = async (wanted) =>
    (await installsOf(LANGUAGES, wanted)).map((line) => line.split(":")[0]);
  assert.deepEqual(await lockfiles({ npm: false }), []);
  assert.deepEqual(await lockfiles({ npm: false, go: true }), ["go/go.sum"]);
  assert.deepEqual(await lockfiles({ npm: true, python: false, go: false }), [
    "package-lock.json",
    "rust/Cargo.lock",
  ]);
});

Deno.test("pip installs where the user will look: the active environment, or the host's name", async () => {
  using place = await projectWith(emptyFiles("requirements.txt"));
  const { cwd } = place.host;
  const into = async (active) =>
    (await findInstalls(cwd, scanPackages(cwd), { npm: true }, active))[0].into;
  assert.equal(await into(), place.path(".venv"));
  place.write(emptyFiles("venv/pyvenv.cfg", ".tox/py3/pyvenv.cfg"));
  assert.equal(await into(), place.path("venv"));
  place.write(emptyFiles(".venv/pyvenv.cfg"));
  assert.equal(await into(), place.path(".venv"));
  assert.equal(await into(place.path("venv")), place.path("venv"));
  assert.equal(await into(place.path("other/.venv")), place.path(".venv"));
});
