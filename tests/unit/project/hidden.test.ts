import assert from "node:assert/strict";
import { dirname } from "node:path";
import * as fc from "fast-check";
import { git } from "../../../src/git/run.ts";
import { findHidden, isHidden, warnOfHiddenHistory } from "../../../src/project/hidden.ts";
import { temporaryHost } from "../../support/host.ts";

function write(host, ...paths) {
  for (const path of paths) {
    Deno.mkdirSync(dirname(`${host.cwd}/${path}`), { recursive: true });
    Deno.writeTextFileSync(`${host.cwd}/${path}`, path);
  }
}

const found = (host, ...patterns) =>
  findHidden(host.cwd, patterns)
    .map(({ path, isFolder }) => path.slice(host.cwd.length + 1) + (isFolder ? "/" : ""));

Deno.test("patterns are gitignore's, in any letter case, and spare git's own files", () => {
  using host = temporaryHost();
  write(host, "a/KEY.PEM", "public.pem", "logs/x.pem", ".git/logs/HEAD", "a/.env", ".env");
  assert.deepEqual(
    found(host, "*.pem", "!public.pem", "logs/", "/.env"),
    [".env", "a/KEY.PEM", "logs/"],
  );
  assert.deepEqual(found(host, ".git/"), [".git/"]);
});

Deno.test("a matching link hides its target in the project, and nothing outside", () => {
  using host = temporaryHost();
  write(host, "config/real", "../outside");
  Deno.symlinkSync("config/real", `${host.cwd}/in.pem`);
  Deno.symlinkSync("../outside", `${host.cwd}/out.pem`);
  Deno.symlinkSync("loop.pem", `${host.cwd}/loop.pem`);
  assert.deepEqual(found(host, "*.pem"), ["config/real"]);
});

Deno.test("the search skips no folder that holds a match", async () => {
  using host = temporaryHost();
  const files = ["a/b/c", "a/B2/c", "a/c", "b/a/b/c", "c"];
  write(host, ...files);
  const pattern = fc.tuple(
    fc.constantFrom("", "/", "!"),
    fc.array(fc.constantFrom("a", "b", "c", "*", "**", "b?", "[ab]"), {
      minLength: 1,
      maxLength: 3,
    }),
    fc.constantFrom("", "/"),
  ).map(([start, names, end]) => start + names.join("/") + end);
  const property = fc.property(fc.array(pattern, { maxLength: 3 }), (patterns) => {
    const covers = found(host, ...patterns);
    for (const file of files) {
      const isCovered = covers.some((c) => c === file || c.endsWith("/") && file.startsWith(c));
      assert.equal(isCovered, isHidden(patterns, file), file);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

Deno.test("a hidden file in git's history is warned of, even after its removal", async () => {
  using host = temporaryHost();
  const inProject = (line) =>
    git(host, `-c user.name=T -c user.email=t@example.com ${line}`.split(" "), { cwd: host.cwd });
  write(host, "old.pem");
  for (const line of ["init", "add .", "commit -m a", "rm old.pem", "commit -m b"]) {
    await inProject(line);
  }
  write(host, "untracked.key");
  await warnOfHiddenHistory(host, { root: host.cwd }, ["*.key"]);
  await warnOfHiddenHistory(host, { root: host.cwd }, ["*.pem", ".git/"]);
  assert.equal(host.output.stderr, "");
  await warnOfHiddenHistory(host, { root: host.cwd }, ["*.pem", "*.key"]);
  assert.match(host.output.stderr, /history.*: old\.pem\n/);
});
