import assert from "node:assert/strict";
import * as fc from "fast-check";
import { requireBranchName, withoutCredentials } from "../../../src/branches/record.ts";
import { gitKey, isObjectKey, pathOf } from "../../../src/checkpoints/layout.ts";
import { overBudget } from "../../../src/checkpoints/policy.ts";
import { parseRefs, withoutPacked } from "../../../src/checkpoints/refs.ts";
import { FileList } from "../../../src/checkpoints/snapshot/stat-cache.ts";
import { paintPatch } from "../../../src/git/patch.ts";
import { Terminal } from "../../../src/host/terminal.ts";
import { Ignores } from "../../../src/project/ignores.ts";
import { temporaryHost } from "../../support/host.ts";

const DAY = 86_400_000;

Deno.test("over the limit, only the largest files go", () => {
  const files = [5, 90, 10, 40].map((size) => ({ size }));
  const sizes = (budget) => overBudget(files, budget).map(({ size }) => size);
  assert.deepEqual([145, 144, 55, 54].map(sizes), [[], [90], [90], [90, 40]]);
});

Deno.test("only files that changed, or are too new to tell, are read again", () => {
  const listOf = (files, earlier) => {
    const list = new FileList(earlier?.toListings());
    for (const [key, ctime] of Object.entries(files)) {
      list.add(...key.split("/"), { mode: 0o644, size: 1, ino: 1, ctime: new Date(ctime) });
    }
    return list;
  };
  const fresh = Date.now() + DAY;
  const earlier = listOf({
    "a/same": 1,
    "b/fresh": fresh,
    "a/edited": 1,
    "a/dropped": 1,
    "c/gone": 1,
  });
  const now = listOf(
    { "a/same": 1, "b/fresh": fresh, "a/edited": 2, "a/dropped": 1, "d/new": 1 },
    earlier,
  );
  now.drop(["a/dropped"]);
  const { changed, removed } = now.changes();
  assert.deepEqual(changed.map(({ key }) => key), ["a/edited", "b/fresh", "d/new"]);
  assert.deepEqual(removed, ["a/dropped", "c/gone"]);
});

Deno.test("a git folder's place survives its key", async () => {
  await fc.assert(
    fc.property(fc.string({ unit: "grapheme", minLength: 1 }), (place) => {
      assert.equal(pathOf(`${gitKey(place)}/refs/x`), `${place}/refs/x`);
    }),
    { seed: 1 },
  );
});

Deno.test("a branch named like an object is not one", () => {
  const paths = [
    "objects/ab/cd",
    "modules/a/objects/pack/p",
    "refs/heads/objects/ab",
    "objects/info/alternates",
  ];
  assert.deepEqual(paths.map((path) => isObjectKey(`git/@.git/${path}`)), [
    true,
    true,
    false,
    false,
  ]);
});

Deno.test("loose refs win over packed ones, and no ref's name leaves its folder", () => {
  const [a, b] = ["a", "b"].map((digit) => digit.repeat(40));
  const packed = `${a} refs/heads/main\n${a} refs/../hooks/pre-commit\n${a} refs/tags/v1\n^${b}\n`;
  const refs = parseRefs(new Map([["packed-refs", packed], ["refs/heads/main", `${b}\n`]]));
  assert.deepEqual(Object.fromEntries(refs), { "refs/heads/main": b, "refs/tags/v1": a });
  assert.equal(
    withoutPacked(
      `${a} refs/heads/main\nrubbish\n${a} refs/tags/v1\n^${b}\n`,
      new Set(["refs/tags/v1"]),
    ),
    `${a} refs/heads/main\n`,
  );
});

Deno.test("the nearest ignore file decides, however it was saved", () => {
  using host = temporaryHost();
  const [outer, inner] = [host.cwd, `${host.cwd}/in`];
  Deno.mkdirSync(inner);
  Deno.writeTextFileSync(`${outer}/.gitignore`, "\ufeff*.log\r\n/dist/\r\n");
  Deno.writeTextFileSync(`${inner}/.gitignore`, "!kept.log");
  const rulesIn = (folder, above) => new Ignores(folder, `${folder}/.gitignore`, above);
  const ignores = rulesIn(inner, rulesIn(outer));
  const verdicts = ["a.log", "kept.log", "dist/"].map((path) => ignores.has(`${inner}/${path}`));
  assert.deepEqual(verdicts, [true, false, false]);
  assert.ok(rulesIn(outer).has(`${outer}/dist/`));
});

Deno.test("no patch can send the terminal a code of its own", async () => {
  const terminal = new Terminal({ stdout: { isTerminal: () => true } }, {});
  const part = fc.constantFrom(
    "\n",
    "@@",
    "+",
    " ",
    "diff --git ",
    "\x1b[8m",
    "\r",
    "\x9b",
    "\u202e",
    "\b",
  );
  await fc.assert(
    fc.property(fc.array(part), (parts) => {
      const shown = paintPatch(terminal, parts.join(""));
      const ours = ["0", "1", "2", "31", "32", "36"].map((code) => `\x1b[${code}m`);
      assert.match(ours.reduce((text, code) => text.replaceAll(code, ""), shown), /^[ -~\n]*$/);
    }),
    { seed: 1 },
  );
});

Deno.test("a branch sandbox's name is safe as a ref, a path and a word", () => {
  for (const name of ["a", "fix/login-2", "v1.2", "日本語"]) requireBranchName(name);
  const wrong = [
    "",
    "-x",
    "a b",
    "a..b",
    "a/.b",
    "a/",
    "a//b",
    "a.lock",
    "a+b",
    "HEAD",
    "$(x)",
    "a\n",
  ];
  for (const name of [...wrong, "x".repeat(201)]) {
    assert.throws(() => requireBranchName(name), /cannot name/, name);
  }
});

Deno.test("an address loses its token and keeps its ssh user", () => {
  const urls = [
    "https://token@host/a",
    "https://me:p@ss@host/a",
    "ssh://git:pw@host/a",
    "git@host:a",
  ];
  assert.deepEqual(
    urls.map(withoutCredentials),
    ["https://host/a", "https://host/a", "ssh://git@host/a", "git@host:a"],
  );
});
