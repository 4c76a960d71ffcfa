import assert from "node:assert/strict";
import * as fc from "fast-check";
import { chooseVariables } from "../../../src/config/env/dotenv/choose.ts";
import { exportDotenv } from "../../../src/config/env/dotenv/export.ts";
import { SEARCH_LIMITS, searchOtherFiles } from "../../../src/config/env/dotenv/other-files.ts";
import { readerFor } from "../../../src/config/env/dotenv/other-formats.ts";
import { parseDotenv, unescaped } from "../../../src/config/formats/dotenv.ts";
import { run } from "../../../src/host/process.ts";
import { scanPackages } from "../../../src/project/packages.ts";
import { GLOBAL, projectWith, utf16 } from "../../support/config.ts";

function choose(text, setIn = {}) {
  const choice = chooseVariables(parseDotenv(text).assignments, new Map(Object.entries(setIn)));
  const held = Object.fromEntries([...choice.heldBack].map(([name, { kind }]) => [name, kind]));
  return { ...choice, held };
}

const exported = async ({ host, load }) => await exportDotenv(host, await load());

Deno.test("references resolve within .env, and not in single quotes", () => {
  for (
    const [written, value] of [
      ['"${APP}"', "Shop"],
      ["${APP}-$APP/${BELOW}", "Shop-Shop/Shop!"],
      ["'${APP} $APP'", "${APP} $APP"],
      ['"\\${APP} \\$APP \\\\${APP}\\n"', "${APP} $APP \\Shop\n"],
      ["\\${APP}", "${APP}"],
      ["${EMPTY:-a}${EMPTY-b}${NONE-c}${NONE:-${APP}}${X:-3000}", "acShop3000"],
      ["${APP:+a}${EMPTY:+b}${NONE:+c}${APP:?missing}", "aShop"],
      // What was filled in is not read again.
      ['"${RAW}"', "${APP}\\n"],
    ]
  ) {
    const text = `APP=Shop\nEMPTY=\nRAW='\${APP}\\n'\nX=${written}\nBELOW=\${APP}!`;
    assert.equal(choose(text).variables.X, value, written);
  }
  assert.deepEqual(choose("A=1\nB=${A}\nA=${A}2").variables, { A: "12", B: "1" });
});

Deno.test("a $ that refers to nothing in the file stays, as in a password", async () => {
  const text = 'APP=Shop\nA=pa$word\nB="$2y$10$APPx$$APP$"\nC=a\\$b${\nD=$(date)\nE=x$APP!';
  const { variables, unbraced } = choose(text);
  assert.deepEqual(Object.values(variables).slice(1), [
    ...["pa$word", "$2y$10$APPx$$APP$", "a\\$b${", "$(date)"],
    "xShop!",
  ]);
  assert.deepEqual(unbraced, ["E"]);

  const value = fc.string({ unit: fc.constantFrom(..."ab1 '\"`\\\n#$=}") });
  await fc.assert(
    fc.property(value, (written) => {
      const { assignments: [first] } = parseDotenv(`NAME=${written}`);
      if (first) assert.equal(chooseVariables([first], new Map()).variables.NAME, unescaped(first));
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("mode switches, names set elsewhere and what is built from them are held back", () => {
  const text = [
    "NODE_ENV=production\nnpm_config_production=true\nDJANGO_SETTINGS_MODULE=a\nPLAID_ENV=sandbox",
    "DB=dev\nURL=pg://${DB}\nCOPY=$URL\nTEXT='${DB}'\nLOG=${NODE_ENV}.log",
    "LOCAL=${ONLY_THERE:-a}\nPATH=$PATH:bin\nDATA=${HOME:-/x}\nTOKEN=${NONE}\nX=${Y}\nY=${X}",
  ].join("\n");
  const { variables, held } = choose(text, { DB: ".env.test", ONLY_THERE: ".env.local" });
  assert.deepEqual(variables, { PLAID_ENV: "sandbox", TEXT: "${DB}" });
  assert.deepEqual(held, {
    ...{ NODE_ENV: "mode", npm_config_production: "mode", DJANGO_SETTINGS_MODULE: "mode" },
    ...{ DB: "file", URL: "held", COPY: "held", LOG: "held", X: "held" },
    ...{ LOCAL: "unknown", PATH: "unknown", DATA: "unknown", TOKEN: "unknown", Y: "held" },
  });
});

Deno.test("references that multiply, or chain without end, are held back", () => {
  const lines = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join("\n");
  const doubled = choose(`A0=ab\n${lines(60, (n) => `A${n + 1}=\${A${n}}\${A${n}}`)}`);
  assert.deepEqual([doubled.variables.A2, doubled.held.A60], ["abababab", "held"]);
  assert.ok(Object.values(doubled.variables).join("").length < 70_000);
  assert.equal(choose(lines(15_000, (n) => `A${n}=\${A${n + 1}}`)).heldBack.size, 15_000);
});

Deno.test("each kind of env file and test config gives the names that it sets", () => {
  const phpunit = `<php><env name="A" value="1"/><!-- <env name="NO" value="1"/> -->
    <server force="true"\n name='B' value="1"/><ini name="NO" value="1"/></php>`;
  for (
    const [names, text] of [
      [".env .env.test .env.test.local .env-ci test.env .flaskenv", "A=1\n# NO=1\nexport B="],
      ["phpunit.xml phpunit.xml.dist phpunit.dist.xml", phpunit],
      ["pytest.ini tox.ini", "[other]\nNO=1\n[pytest]\nenv =\n  A=1\n  # NO=1\n  D:B=2"],
      ["setup.cfg", "[tool:pytest]\nenv = A=1\n  B=2\n[metadata]\nNO = 1"],
      ["pyproject.toml", '[tool.pytest.ini_options]\nenv = ["A=1"]\n[tool.pytest_env]\nB = 1'],
      ["vitest.config.mts vite.config.js", "x({ test: { env: { A: process.env.NO,\n'B': '' } } })"],
      [
        "jest.setup.js setupTests.ts global-setup.ts",
        "process.env.A ??= 1\n// process.env.NO = 1\nif (process.env.NO === 1) vi.stubEnv('B', 1)",
      ],
      ["conftest.py", 'os.environ.setdefault("B", os.environ["NO"])\nos.environ["A"] = "1"'],
      ["rails_helper.rb", "ENV['A'] ||= 'test'\nENV[\"B\"] = ENV['NO']"],
    ]
  ) {
    for (const name of names.split(" ")) {
      const found = readerFor(name)(text).filter((one) => one !== "env");
      assert.deepEqual(found.sort(), ["A", "B"], name);
    }
  }
  const unread =
    ".env.example .env.sample .env.dist .env.template .env.local.example example.env " +
    ".env.Example .env.bak .env.backup2 .env.test~ .envrc environment.ts app.js";
  assert.deepEqual(unread.split(" ").filter(readerFor), []);
});

Deno.test("the search finds ignored files, and skips what no loader inside would read", async () => {
  const found = {
    ".env.local": utf16("\ufeffA=1\r\n"),
    "apps/web/.env": "B=1",
    "libs/x/y/z/.env.test": "C=1",
    "libs/x/y/z/tests/conftest.py": 'os.environ.setdefault("D", "1")',
    "libs/x/y/z/tools/vars.js": "process.env.E ||= 1",
    "files/linked": "F=1",
  };
  using place = await projectWith({
    ...found,
    ".env": [..."ABCDEFGHIJKLM"].map((name) => `${name}=secret`).join("\n"),
    ".gitignore": ".env*\nbuild/",
    ".asylum": "hide: [.env.production, keys/]",
    "libs/x/y/z/package.json": "{}",
    "libs/x/y/z/jest.config.js": "exports.x = { setupFiles: ['<rootDir>/tools/vars.js'] }",
    ".env.example": "G=1",
    "node_modules/a/.env": "H=1",
    "build/.env": "I=1",
    ".env.production": "J=1",
    "keys/all": "K=1",
    "../outside": "L=1",
    ".env.huge": `M=1\n${"#".repeat(300_000)}`,
  });
  const links = { a: "files/linked", b: "keys/all", c: "../outside", d: ".env", e: ".env.e" };
  for (const [name, to] of Object.entries(links)) Deno.symlinkSync(to, place.path(`.env.${name}`));
  assert.ok((await run("mkfifo", [place.path(".env.pipe")])).ok);

  const { variables, notice } = await exported(place);
  assert.equal(Object.keys(variables).join(""), "GHIJKLM");
  assert.match(notice, /B: also set in apps\/web\/\.env\n[^]*`dotenv: all` is the old behaviour/);
  assert.doesNotMatch(notice, /secret|limit|will not find/);

  const { root } = place.project;
  for (const limit of [{ folders: 2 }, { files: 2 }, { characters: 2 }]) {
    const limits = { ...SEARCH_LIMITS, ...limit };
    const others = searchOtherFiles(root, scanPackages(root), [], place.path(".env"), limits);
    assert.equal(others.isComplete, false);
  }
});

Deno.test("dotenv: all is every line as written, off is none, and no mode reads the host", async () => {
  const files = { ".env": "NODE_ENV=a\nA=${NODE_ENV}\nB=${KEY}\nC=${KEY:-c}\nD=$KEY" };
  using place = await projectWith(files, { KEY: "the host's" });
  assert.deepEqual((await exported(place)).variables, { C: "c", D: "$KEY" });
  place.write({ [GLOBAL]: "dotenv: all" });
  assert.deepEqual(await exported(place), {
    variables: { NODE_ENV: "a", A: "${NODE_ENV}", B: "${KEY}", C: "${KEY:-c}", D: "$KEY" },
    notice: "",
  });
  place.write({ ".asylum": "dotenv: off" });
  assert.deepEqual(await exported(place), { variables: {}, notice: "" });
});

Deno.test("a branch sandbox goes by its clone's files, and is told if .env is not there", async () => {
  using place = await projectWith({
    ".env": "A=1\nB=1",
    ".env.local": "B=2",
    "../clone/.env.test": "A=",
  });
  const loaded = await place.load();
  const branch = { name: "x", of: place.project };
  const project = { ...place.project, root: place.path("../clone"), branch };
  const { variables, notice } = await exportDotenv(place.host, { ...loaded, project });
  assert.deepEqual(variables, { B: "1" });
  assert.match(notice, /will not find \.env/);
});
