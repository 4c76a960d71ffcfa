import assert from "node:assert/strict";
import { defaultConfig } from "../../../src/config/settings.ts";
import { run } from "../../../src/host/process.ts";
import { wantedOuterRepository } from "../../../src/launch/git/folders.ts";
import { temporaryHost } from "../../support/host.ts";

/** What a project at `folder` gets, once `script` has run in the home folder. */
async function found(script, folder, { config, uid } = {}) {
  using host = temporaryHost();
  const options = { cwd: host.home, env: host.env, clearEnv: true };
  assert.ok((await run("sh", ["-ec", `${script}; mkdir -p ${folder}`], options)).ok);
  const outer = wantedOuterRepository({ ...host, uid: uid ?? host.uid }, `${host.home}/${folder}`, {
    ...defaultConfig(),
    ...config,
  });
  return outer && (outer.refused ?? outer.commonDir).replace(host.home, "~");
}

Deno.test("a subfolder gets the nearest repository, unless the user keeps it out", async () => {
  assert.equal(await found("git init a; git init a/b", "a/b/c/d"), "~/a/b/.git");
  assert.equal(await found("git init a; git init a/b", "a/b"), undefined);
  assert.equal(await found("git init a", "a/b", { config: { hide: [".git/"] } }), undefined);
  assert.match(await found("git init a", "a/b", { uid: 54321 }), /another user/);
});

Deno.test("a repository of dotfiles is never shared", async () => {
  assert.equal(await found("git init .", "code/app"), undefined);
  assert.equal(await found("git init .config", ".config/nvim"), undefined);
  const commit = "git -c user.name=T -c user.email=t@example.com commit --allow-empty -m First";
  assert.equal(await found(`git init .; ${commit}; git worktree add copy`, "copy/app"), undefined);
});

Deno.test("any `hide` on the way up keeps the history out", async () => {
  const withFile = (path, text) => found(`git init a; mkdir a/b; echo '${text}' >${path}`, "a/b/c");
  assert.match(await withFile("a/.asylum", "{network: off, hide: [x]}"), /~\/a\/\.asylum hides/);
  assert.match(await withFile("a/b/.asylum.local.toml", 'hide = ["x"]'), /hides/);
  assert.equal(await withFile("a/.asylum", "# hide: [x]"), "~/a/.git");
});
