import assert from "node:assert/strict";
import { checkEditor } from "../../../../src/bridge/ide/check.ts";
import { lockFolders, windowFinder, windowsOn } from "../../../../src/bridge/ide/windows.ts";
import { openEditor } from "../../../support/editor.ts";
import { World } from "../../../support/world.ts";

function chosen(root, folderLists, terminalPort) {
  const windows = folderLists.map((folders, port) => (
    { port, openedAt: port, folders: folders.map((real) => ({ real })) }
  ));
  return windowsOn(root, windows, terminalPort).map(({ port }) => port);
}

Deno.test("a window counts if it has the project, a folder in it or one above it", () => {
  const windows = [["/a/app"], ["/b", "/a/app/src"], ["/a"], ["/"], ["/a/app-2"], ["/a/ap"], []];
  assert.deepEqual(chosen("/a/app", windows), [0, 1, 2, 3]);
  assert.deepEqual(chosen("/state/branches/fix", [["/a/app"], ["/state/branches/fix"]]), [1]);
});

Deno.test("the terminal's own window comes first if it has the project, and then the newest", () => {
  const windows = [["/a"], ["/a/app"], ["/a/app"], ["/b"]];
  assert.deepEqual(chosen("/a/app", windows), [2, 1, 0]);
  assert.deepEqual(chosen("/a/app", windows, "0"), [0, 2, 1]);
  assert.deepEqual(chosen("/a/app", windows, "3"), [2, 1, 0]);
});

Deno.test("lock files are not read where the sandbox can write", () => {
  const host = { home: "/no/home", env: { CLAUDE_CONFIG_DIR: "/no/app/.claude" } };
  assert.deepEqual(lockFolders(host, []), ["/no/app/.claude/ide", "/no/home/.claude/ide"]);
  assert.deepEqual(lockFolders(host, ["/no/app"]), ["/no/home/.claude/ide"]);
});

Deno.test("stale and damaged lock files are passed over, and a link to the project counts", async () => {
  await using world = await World.create();
  const { home, project } = world;
  const find = windowFinder(lockFolders(world, []), project);
  const gone = new Deno.Command("true").spawn();
  await gone.status;
  await using _dead = openEditor(home, [project], { lock: { pid: gone.pid } });
  await openEditor(home, [project]).crash();
  world.write(`${home}/.claude/ide/1.lock`, "{");
  Deno.mkdirSync(`${home}/.claude/ide/2.lock`);
  assert.deepEqual(await find(), []);
  assert.equal((await checkEditor(world, project))[0].status, "warn");

  Deno.symlinkSync(project, `${home}/link`);
  await using editor = openEditor(home, [`${home}/missing`, `${home}/link/`]);
  const [{ port, token, folders }, ...others] = await find();
  assert.deepEqual([port, token, others], [editor.port, editor.token, []]);
  assert.deepEqual(folders, [{ path: `${home}/link`, real: project }]);
  assert.equal((await checkEditor(world, project))[0].detail, "Stand-in has this project open.");
});
