import assert from "node:assert/strict";
import { acceptGitState, armGuard, isGuardArmed } from "../../../src/guard/guard.ts";
import { list } from "../../../src/host/files.ts";
import { protectedFolders } from "../../../src/project/git-layout.ts";
import { findProject } from "../../../src/project/identity.ts";
import { guarded, includes } from "../../support/guarded.ts";
import { ORDINARY_GIT, PLANTS } from "../../support/plants.ts";

for (const [name, { plant, trigger, named }] of Object.entries(PLANTS)) {
  Deno.test(`${name} is disarmed and reported once`, async () => {
    using repo = await guarded();
    await repo.sh(plant);
    includes(await repo.sweep(false), named);
    assert.equal(await repo.sweep(), "");
    assert.equal(await repo.runsPayload(trigger), false);
    await repo.sh("git fsck");
  });
}

Deno.test("everyday git leaves nothing to report", async () => {
  using repo = await guarded();
  await repo.sh(ORDINARY_GIT);
  const config = await repo.sh("cat .git/config");
  assert.equal(await repo.sweep(), "");
  assert.equal(await repo.sh("cat .git/config"), config);
  assert.equal(isGuardArmed(repo.project), false);
  assert.deepEqual(
    protectedFolders(repo.project.root),
    [".git/hooks", ".git/modules/lib/hooks"].map((path) => `${repo.project.root}/${path}`),
  );
});

Deno.test("the user's hooks, settings and comments stay, and so do harmless additions", async () => {
  using repo = await guarded(`echo mine >.git/hooks/pre-push; echo '# why' >>.git/config
    git config core.editor vi; git config alias.x '!true'`);
  await repo.sh(`echo theirs >.git/hooks/pre-push; git config core.editor "$PAYLOAD"
    git remote add origin https://example.com/x.git`);
  includes(await repo.sweep(), "pre-push: a hook (the earlier one is back)");
  assert.equal(
    await repo.sh(`cat .git/hooks/pre-push; grep why .git/config
      git config core.editor; git config alias.x; git config remote.origin.url`),
    "mine\n# why\nvi\n!true\nhttps://example.com/x.git\n",
  );
});

Deno.test("a link that was moved aside does not lead the next file out of the store", async () => {
  using repo = await guarded("mkdir ~/elsewhere");
  await repo.sh(`git config core.fsmonitor "$PAYLOAD"; mv .git old; ln -s ~/elsewhere .git`);
  includes(await repo.sweep(), ".git/config: core.fsmonitor");
  assert.equal(await repo.sh("ls -A ~/elsewhere"), "");
});

Deno.test("arming after a crash does not take what was planted as the user's own", async () => {
  using repo = await guarded();
  await repo.sh(PLANTS["core.fsmonitor"].plant);
  await armGuard(repo.host, repo.project);
  includes(await repo.sweep(), "core.fsmonitor");
  assert.equal(await repo.runsPayload("git status"), false);
});

Deno.test("a file that the user's config includes is judged as config", async (t) => {
  const before = `mkdir conf; git config -f conf/team alias.x '!true'
    git config include.path ../conf/team; git config --add include.path ../missing`;
  const plants = {
    "edited": `git config -f conf/team core.fsmonitor "$PAYLOAD"`,
    "created": `git config -f missing core.fsmonitor "$PAYLOAD"`,
    "behind a new link": `mv conf real; ln -s real conf
      git config -f real/team core.fsmonitor "$PAYLOAD"`,
  };
  for (const [name, plant] of Object.entries(plants)) {
    await t.step(name, async () => {
      using repo = await guarded(before);
      await repo.sh(plant);
      assert.equal(await repo.runsPayload("git status"), true);
      includes(await repo.sweep(), "taken out");
      assert.equal(await repo.runsPayload("git status"), false);
    });
  }
});

Deno.test("a linked worktree's main repository is guarded, and its pointer comes back", async () => {
  using repo = await guarded("git worktree add -q ../linked", "linked");
  await repo.sh(`git config core.fsmonitor "$PAYLOAD"; echo 'gitdir: /elsewhere' >.git`);
  includes(await repo.sweep(), "~/project/.git/config: core.fsmonitor");
  assert.equal(await repo.sh("git branch --show-current"), "linked\n");
  assert.equal(await repo.runsPayload("git status"), false);
});

Deno.test("a renamed repository keeps the user's hooks", async () => {
  using repo = await guarded("git init -q a; echo mine >a/.git/hooks/pre-push");
  await repo.sh("mv a b");
  assert.doesNotMatch(await repo.sweep(), /taken out/);
  assert.equal(await repo.sh("cat b/.git/hooks/pre-push"), "mine\n");
});

Deno.test("pipes, broken config, link loops and odd names do not stop a sweep", async () => {
  using repo = await guarded();
  await repo.sh(`git init -q a; rm a/.git/config; mkfifo a/.git/config; ln -s loop loop
    git init -q b; echo '[' >b/.git/config; ln -s ~/.bashrc .git/logs/refs/heads/x
    git init -q "$(printf 'c\\033[2J')"; echo x >"$(printf 'c\\033[2J')/.git/hooks/x"
    git init -q d; git -C d config core.fsmonitor "$PAYLOAD"; mv d "$(printf 'd\\377')"`);
  const report = await repo.sweep();
  includes(report, "a/.git/config: not a file that can be checked");
  includes(report, "b/.git/config: not valid git config");
  includes(report, ".git/logs/refs/heads/x: a link to");
  includes(report, "c\\x1b[2J/.git/hooks/x: a hook");
  assert.match(report, /renamed-\w+\/.git\/config: core.fsmonitor/);
  assert.equal(isGuardArmed(repo.project), false);
});

Deno.test("other files that the host runs are named, even if git ignores them", async () => {
  using repo = await guarded(`echo '*' >.gitignore; echo 1 >.envrc; echo 1 >.npmrc; touch .asylum
    mkdir tools; git config core.hooksPath tools`);
  await repo.sh(`echo 2 >.envrc; rm .asylum; mkdir .claude; echo 1 >tools/pre-commit
    touch .claude/settings.local.json .claude/notes.md main.c`);
  const lines = (await repo.sweep()).split("\n").slice(1, -1).map((line) => line.trim());
  assert.deepEqual(lines.sort(), [
    ".asylum: removed",
    ".claude/settings.local.json: new",
    ".envrc: changed",
    "tools/pre-commit: new",
  ]);
  assert.equal(await repo.sh("cat .envrc"), "2\n");
});

Deno.test("git state that asylum restored is not taken for the sandbox's", async () => {
  using repo = await guarded();
  await repo.sh("git config alias.x '!true'");
  await acceptGitState(repo.host, repo.project);
  assert.equal(await repo.sweep(), "");
});

Deno.test("a damaged record is reported, and nothing is moved", async () => {
  using repo = await guarded("echo mine >.git/hooks/pre-push");
  Deno.writeTextFileSync(`${repo.project.stateDir}/guard/watch.json`, "{");
  includes(await repo.sweep(), "record is damaged");
  assert.deepEqual(list(`${repo.project.stateDir}/guard/aside`), []);
});

Deno.test("a root that appears while a sandbox runs stays part of the project", async () => {
  using repo = await guarded("git init -q own");
  const { host, project } = repo;
  const rootFrom = async (folder) =>
    (await findProject({ ...host, cwd: `${project.root}/${folder}` })).root;
  async function check() {
    for (const folder of ["a", "b", "b/c"]) assert.equal(await rootFrom(folder), project.root);
    for (const folder of ["own", "own/d"]) {
      assert.equal(await rootFrom(folder), `${project.root}/own`);
    }
  }
  await repo.sh("git init -q a; git init -q b/c; touch b/.asylum; git init -q own/d");
  await check();
  await repo.sweep();
  await check();

  await repo.sh("git init -q later");
  await armGuard(host, project);
  await check();
  assert.equal(await rootFrom("later"), `${project.root}/later`);
});

Deno.test("lefthook's scripts and fetched configs are named", async () => {
  using repo = await guarded();
  await repo.sh(`mkdir -p .lefthook/pre-commit .git/info/lefthook-remotes/shared
    touch .lefthook/pre-commit/check.sh .git/info/lefthook-remotes/shared/hooks.yml`);
  assert.match(await repo.sweep(), /check\.sh: new\n.*shared\/hooks\.yml: new/);
});
