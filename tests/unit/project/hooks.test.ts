import assert from "node:assert/strict";
import { dirname } from "node:path";
import { hookNotices, notInstalled } from "../../../src/launch/git/hook-notices.ts";
import { standIns } from "../../../src/plan/mounts.ts";
import { readHooks, refreshHooks, textFile, textOf } from "../../../src/project/hook-files.ts";
import { findHookSetup } from "../../../src/project/hook-managers.ts";
import { temporaryHost } from "../../support/host.ts";
import { planWith } from "../../support/plans.ts";

function write(folder, files) {
  for (const [path, text] of Object.entries(files)) {
    Deno.mkdirSync(dirname(`${folder}/${path}`), { recursive: true });
    Deno.writeTextFileSync(`${folder}/${path}`, text);
  }
}

const hooks = (texts) =>
  new Map(Object.entries(texts).map(([name, text]) => [name, textFile(text, true)]));
const textsIn = (folder) =>
  Object.fromEntries([...readHooks(folder).files].map(([name, file]) => [name, textOf(file)]));

Deno.test("hook managers are known by their files", () => {
  using host = temporaryHost();
  const top = host.cwd;
  const find = () => findHookSetup(top, `${top}/.git`);
  write(top, { ".gitattributes": "*.png binary\n", "lefthook.md": "" });
  assert.deepEqual(find(), { managers: [], huskyFolders: [], hasLfs: false });
  write(top, {
    ".gitattributes": "*.bin filter=lfs -text\n",
    ".pre-commit-config.yaml": "",
    ".config/lefthook.toml": "",
    "web/.husky/pre-commit": "",
    "tools/hooks/pre-commit": "",
    ".git/config": "[core]\n\thooksPath = tools/hooks/_\n",
  });
  assert.deepEqual(find(), {
    managers: ["pre-commit", "lefthook", "husky"],
    huskyFolders: [`${top}/web/.husky/_`, `${top}/tools/hooks/_`],
    hasLfs: true,
  });
});

Deno.test("a copy follows the host's hooks, and keeps what was installed inside", async () => {
  using host = temporaryHost();
  const copy = host.cwd;
  const refresh = (texts) => refreshHooks(copy, hooks(texts), () => hooks({ first: "inherited" }));
  await refresh({ replaced: "1", changed: "1", removed: "1", deleted: "1" });
  write(copy, { replaced: "inside", changed: "inside", added: "inside" });
  for (const name of ["deleted", "first"]) Deno.removeSync(`${copy}/${name}`);
  await refresh({ replaced: "1", changed: "2", deleted: "1" });
  assert.deepEqual(textsIn(copy), {
    replaced: "inside",
    changed: "2",
    deleted: "1",
    added: "inside",
  });
});

Deno.test("copying hooks follows no link, and opens no pipe", async () => {
  using host = temporaryHost();
  const [copy, outside] = [host.cwd, `${host.home}/outside`];
  write(outside, { file: "mine" });
  Deno.symlinkSync(`${outside}/file`, `${copy}/pre-commit`);
  Deno.symlinkSync(outside, `${copy}/hooks.d`);
  await new Deno.Command("mkfifo", { args: [`${copy}/pre-push`] }).output();
  assert.deepEqual(textsIn(copy), { "pre-commit": "", "hooks.d": "" });
  assert.deepEqual(readHooks(copy).unread, ["pre-push"]);
  assert.deepEqual(textsIn(`${copy}/hooks.d`), {});

  const wanted = { "pre-commit": "a", "hooks.d/file": "b", "pre-push": "c" };
  await refreshHooks(copy, hooks(wanted), () => new Map());
  assert.deepEqual(textsIn(copy), wanted);
  assert.deepEqual(textsIn(outside), { file: "mine" });
});

Deno.test("a manager counts as installed only if a hook runs it", () => {
  const lfs = hooks({ "pre-push": "git lfs pre-push" });
  assert.equal(notInstalled([], lfs), undefined);
  assert.match(notInstalled(["lefthook"], lfs), /`lefthook install`/);
  assert.ok(notInstalled(["lefthook"], new Map([["pre-commit", textFile("lefthook run")]])));
  assert.equal(notInstalled(["pre-commit", "husky"], hooks({ h: "husky" })), undefined);
});

Deno.test("hooks that lie outside the sandbox are named, with the fix", async () => {
  using host = temporaryHost();
  const project = { root: host.cwd, stateDir: host.stateDir };
  const own = [{ path: `${host.cwd}/.git/hooks`, standIn: "hooks" }];
  const plan = planWith({}, { project, git: { outside: [], readOnly: [], own } });
  const [mount] = standIns(plan, "hooks");
  const said = async () => (await hookNotices(host, plan, mount)).join("\n");
  Deno.mkdirSync(mount.source, { recursive: true });
  Deno.symlinkSync("../../check.sh", `${mount.source}/pre-push`);
  assert.equal(await said(), "");
  Deno.symlinkSync("/opt/check", `${mount.source}/pre-commit`);
  assert.match(await said(), /pre-commit is \/opt\/check.*-v \/opt\/check:\/opt\/check:ro/);
  write(host.cwd, { ".git/config": "[core]\n\thooksPath = /opt/hooks\n" });
  assert.match(await said(), /core.hooksPath names \/opt\/hooks/);
});
