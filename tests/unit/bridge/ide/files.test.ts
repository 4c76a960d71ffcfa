import assert from "node:assert/strict";
import { sharedFiles } from "../../../../src/bridge/ide/files.ts";
import { World } from "../../../support/world.ts";

Deno.test("the editor and the sandbox speak only of files that the sandbox has", async () => {
  await using world = await World.create();
  const { home, project: root } = world;
  for (const name of ["a.ts", ".env", "linked", "keys/one", "../outside"]) world.write(name, "");
  const links = { out: "../outside", up: "..", env: ".env", dangling: "../new", same: "a.ts" };
  for (const [name, to] of Object.entries(links)) Deno.symlinkSync(to, world.path(name));
  Deno.symlinkSync("loop", world.path("loop"));
  Deno.symlinkSync(root, `${home}/link`);
  await world.exec(["mkfifo", "pipe"]);
  const mounts = [
    { kind: "bind", source: root, target: root, readOnly: false },
    { kind: "bind", source: `${root}/docs`, target: `${root}/docs`, readOnly: true },
    { kind: "hidden", target: `${root}/linked` },
    { kind: "bind", source: "/dev/null", target: `${root}/masked`, readOnly: false },
    { kind: "volume", role: "cache", target: `${root}/node_modules` },
  ];
  const plan = { root, hide: [".env", "keys/"], mounts };
  const files = sharedFiles(plan, [{ path: root, real: root }]);
  const verdicts = (path) => [files.inSandbox(path), files.inEditor(path), files.toChange(path)];

  for (const path of [`${root}/a.ts`, `${root}/new/file é.ts`, root]) {
    assert.deepEqual(verdicts(path), [path, path, path]);
  }
  assert.equal(files.toChange(`${root}/same`), `${root}/a.ts`);
  for (const path of [`${root}/docs/a.md`, `${root}/node_modules/a.js`]) {
    assert.deepEqual(verdicts(path), [path, path, undefined]);
  }
  const refused = [
    ...[".env", ".ENV", "new/.env", "keys", "keys/one", "env", "linked", "masked"],
    ...["../outside", "../project-2/a", "out", "up/outside", "dangling", "dangling/a", "loop"],
    ...["pipe", "..\\outside", "a\n", "`id`", "a/".repeat(600)],
  ];
  for (const path of [...refused.map((name) => `${root}/${name}`), "a.ts", "", "untitled:1"]) {
    assert.deepEqual(verdicts(path), [undefined, undefined, undefined], path);
  }

  const linked = sharedFiles(plan, [{ path: `${home}/link`, real: root }]);
  assert.equal(linked.inSandbox(`${home}/link/a.ts`), `${root}/a.ts`);
  assert.equal(linked.inEditor(`${root}/a.ts`), `${home}/link/a.ts`);
  assert.equal(linked.inSandbox(`${home}/link/.env`), undefined);
});
