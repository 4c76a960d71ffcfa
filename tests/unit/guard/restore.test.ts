import assert from "node:assert/strict";
import { armGuard } from "../../../src/guard/guard.ts";
import { hideTokensIn } from "../../../src/guard/tokens.ts";
import { guarded, includes } from "../../support/guarded.ts";
import { PLANTS } from "../../support/plants.ts";

const listing = async (repo) =>
  JSON.parse((await repo.guard("ls", undefined, { json: true })).stdout);
const newest = async (repo) => (await listing(repo))[0];
const restore = async (repo, id) =>
  await repo.guard("restore", id ?? (await newest(repo)).id, { yes: true });

for (const [name, { plant, trigger }] of Object.entries(PLANTS)) {
  // The real `.git` is back in its place.
  if (name === "a .git swapped for a pointer") continue;
  Deno.test(`${name} is restored, twice, and the next sweep leaves it`, async () => {
    using repo = await guarded();
    await repo.sh(plant);
    await repo.sweep(false);
    assert.ifError((await restore(repo)).error);
    // A restored include leads to a file that is judged in its turn.
    if (name === "an include") assert.ifError((await restore(repo)).error);
    includes((await restore(repo)).stderr, "back in place already");
    assert.doesNotMatch(await repo.sweep(), /taken out/);
    assert.equal(await repo.runsPayload(trigger), true);
  });
}

Deno.test("settings come back by key, and later ones and comments stay", async () => {
  using repo = await guarded(`git config core.editor vi; git config credential.helper a`);
  await repo.sh(`git config core.editor vim; git config core.pager most
    git config --add credential.helper b; git config alias.x '!echo "a\nb" # \\'`);
  await repo.sweep();
  await repo.sh(`git config core.pager mine; git config --add credential.helper c
    git config user.name Later; echo '# why' >>.git/config; cp .git/config ~/before`);
  const { stdout, stderr, error } = await restore(repo);
  assert.ifError(error);
  includes(stdout, "core.editor = vim\n    in place of vi\n");
  includes(stderr, "core.pager: it has been set since");
  assert.equal(
    await repo.sh(`for key in core.editor core.pager credential.helper user.name alias.x
      do git config --local --get-all $key; done; grep why .git/config
      cmp ~/before ${(await newest(repo)).folder}/replaced/project/dot-git/config`),
    `vim\nmine\na\nc\nb\nLater\n!echo "a\nb" # \\\n# why\n`,
  );
  await armGuard(repo.host, repo.project);
  assert.equal(await repo.sweep(), "");
});

Deno.test("one line comes back alone, and a planted file behind an include does not", async () => {
  using repo = await guarded();
  await repo.sh(`git config core.fsmonitor "$PAYLOAD"; git config include.path ../team`);
  await repo.sweep(false);
  const { items } = await newest(repo);
  await restore(repo, items.find(({ key }) => key === "include.path").id);
  assert.deepEqual((await newest(repo)).items.map(({ inPlace }) => inPlace), [false, true]);
  await repo.sh(`git config -f team core.fsmonitor "$PAYLOAD"`);
  includes(await repo.sweep(), "team: core.fsmonitor");
  assert.equal(await repo.runsPayload("git status"), false);
  assert.equal(await repo.sh("git config include.path"), "../team\n");
});

Deno.test("a hook is shown as text, as it was taken, and the one it replaces is kept", async () => {
  using repo = await guarded("echo mine >.git/hooks/pre-push");
  await repo.sh(
    `printf 'one\\n\\033[2Jtwo\\r\\n' >.git/hooks/pre-push; ln .git/hooks/pre-push other`,
  );
  await repo.sweep();
  await repo.sh("echo changed >other");
  const { stdout } = await repo.guard("restore", undefined, { dryRun: true });
  includes(stdout, "in place of the present one\n    | one\n    | \\x1b[2Jtwo\\x0d\n");
  assert.equal(await repo.sh("cat .git/hooks/pre-push"), "mine\n");
  await restore(repo);
  const copy = `${(await newest(repo)).folder}/replaced/project/dot-git/hooks/pre-push`;
  assert.equal(await repo.sh(`cat .git/hooks/pre-push ${copy}`), "one\n\x1b[2Jtwo\r\nmine\n");
});

Deno.test("no link is followed, and what cannot come back is named", async () => {
  using repo = await guarded("mkdir ~/elsewhere; echo mine >~/file");
  await repo.sh(`for r in a b c d; do git init -q $r; echo x >$r/.git/hooks/h; done
    git -C b config core.pager x; mkfifo d/.git/hooks/pipe; seq 99999 >d/.git/hooks/large`);
  await repo.sweep();
  await repo.sh(`rm -r a/.git/hooks c; ln -s ~/elsewhere a/.git/hooks
    ln -s ~/file b/.git/hooks/h; ln -sf ~/.gitconfig b/.git/config`);
  const { error, stderr } = await restore(repo);
  includes(stderr, "Partly restored");
  assert.equal(error.exitCode, 1);
  includes(error.message, "a/.git/hooks/h: its folder is a link");
  includes(error.message, "b/.git/config: core.pager: git cannot read");
  includes(error.message, "c/.git/hooks/h: its folder is gone");
  assert.match(error.message, /pipe cannot be read as a file/);
  includes(error.message, "too much to show");
  assert.equal(await repo.sh("ls ~/elsewhere; cat ~/file b/.git/hooks/h"), "mine\nx\n");
});

Deno.test("a rebase that has moved on keeps its steps", async () => {
  using repo = await guarded();
  await repo.sh(PLANTS["a rebase's exec line"].plant);
  await repo.sweep();
  await repo.sh("echo noop >.git/rebase-merge/git-rebase-todo");
  includes((await restore(repo)).stderr, "git has moved on");
  assert.equal(await repo.sh("cat .git/rebase-merge/git-rebase-todo"), "noop\n");
});

Deno.test("a flood is reported in part, with the way to all of it", async () => {
  using repo = await guarded();
  await repo.sh(`for n in $(seq 60); do echo x >.git/hooks/h$n
    printf '[x]\\nk%s = 1\\n' $n >>.git/config; done`);
  const report = await repo.sweep();
  const { id, items } = await newest(repo);
  assert.match(report, /and 21 more\n +`asylum guard` lists them all/);
  includes(report, `asylum guard restore ${id}`);
  assert.equal(items.length, 120);
});

Deno.test("without a report or a remainder, a quarantine still restores", async (t) => {
  const keys = [1, 2, 3, 4, 5, 6, 7, 8].map((n) => `x.k${n}`);
  const losses = {
    "six keys named, as by earlier releases":
      `sed -i.old 's/, x.k7, x.k8/ and 2 more/' reports/*.json`,
    "no report": "rm -r reports",
  };
  for (const [name, loss] of Object.entries(losses)) {
    await t.step(name, async () => {
      using repo = await guarded("git remote add gone https://example.com/x");
      await repo.sh(
        `for key in ${keys.join(" ")}; do git config $key 1; done; echo x >.git/hooks/h`,
      );
      await repo.sweep();
      await repo.sh(`git remote rm gone; git config x.k8 later
        cd ${repo.project.stateDir}/guard; rm -r aside/*/left; ${loss}`);
      assert.deepEqual((await newest(repo)).items.map(({ key }) => key), [...keys, null]);
      assert.ifError((await restore(repo)).error);
      const after = await repo.sh("git remote; git config x.k7; git config x.k8; cat .git/hooks/h");
      assert.equal(after, "1\nlater\nx\n");
    });
  }
});

Deno.test("a listing hides tokens, and no command", () => {
  const hidden = [
    ["remote.a.url", "x://me:SECRET@example.com/a"],
    ["url.https://SECRET@example.com/.insteadof", "a"],
    ["http.extraheader", "Authorization: Basic SECRET/12=="],
    ["credential.helper", "!echo password=SECRET"],
    ["github.token", "SECRET"],
  ];
  assert.doesNotMatch(JSON.stringify(hidden.map(hideTokensIn)), /SECRET/);
  const command = ["core.pager", "less https://$(./x)@a token=`./y`"];
  assert.deepEqual(hideTokensIn(command), command);
});
