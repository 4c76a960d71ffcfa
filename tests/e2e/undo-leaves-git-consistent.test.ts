import assert from "node:assert/strict";
import { onHost } from "../support/review.ts";
import { agent, SHELL_AGENT, succeeded, World } from "../support/world.ts";

const PROJECT = `
  git init -q -b main; git config user.name Test; git config user.email test@example.com
  seq 5 >a; echo b >b; git add -A; git commit -qm first
  git checkout -qb other; echo other >a; git commit -qam other; git checkout -q main`;

/** A new repository in `world`, and the three acts of each test. */
async function repository(world) {
  const cwd = Deno.makeTempDirSync({ dir: world.home });
  const repo = {
    cwd,
    user: async (script) => (await onHost(world, script, { cwd: repo.cwd })).trimEnd(),
    async asylum(args) {
      const outcome = await world.asylum(args, { cwd: repo.cwd });
      succeeded(outcome);
      return outcome.stderr;
    },
    agent: (script) => repo.asylum(agent(`set -e; ${script}`)),
    async undo() {
      const said = await repo.asylum(["undo", "--yes"]);
      await repo.user("git fsck --full");
      return said;
    },
    status: () => repo.user("git status --short --branch"),
    log: (branch = "") => repo.user(`git log --format=%s ${branch} | xargs`),
    words: (path) => repo.user(`xargs <${path}`),
  };
  await repo.user(PROJECT);
  return repo;
}

function steps(t, world) {
  return (name, test) => t.step(name, async () => await test(await repository(world)));
}

Deno.test("undo keeps the user's commits and checkouts, and the index fits them", async (t) => {
  await using world = await World.create({ config: SHELL_AGENT });
  const step = steps(t, world);

  await step("the agent commits on a side branch, and the user on main", async (repo) => {
    await repo.agent("git checkout -qb side; echo agent >>a; git commit -qam agent");
    await repo.user("git checkout -q main; echo user >>b; git commit -qam user");
    await repo.undo();
    assert.equal(await repo.status(), "## main");
    assert.equal(await repo.log(), "user first");
    assert.equal(await repo.user("git branch --list side"), "");
  });

  await step("the agent commits on main, and the user checks out another branch", async (repo) => {
    await repo.agent("echo agent >>a; echo new >new; git add -A; git commit -qm agent");
    await repo.user("git checkout -q other");
    await repo.undo();
    assert.equal(await repo.status(), "## other");
    assert.equal(await repo.log("main"), "first");
  });

  await step("the agent stages, and the user commits other paths", async (repo) => {
    await repo.agent("echo agent >>a; git add a");
    await repo.user("echo user >>b; git commit -qm user b; echo new >new; git add new");
    await repo.undo();
    assert.equal(await repo.status(), "## main\nA  new");
    assert.equal(await repo.log(), "user first");
  });

  await step("the user commits on top of the agent's commit", async (repo) => {
    await repo.user("echo staged >>b; git add b");
    await repo.agent("echo agent >>a; git commit -qam agent");
    await repo.user("echo user >>b; git commit -qam user");
    assert.match(await repo.undo(), /moved them on since:\s+branch main \(was at/);
    assert.equal(await repo.log(), "user agent first");
    assert.equal(await repo.status(), "## main\n M a");
    assert.equal(await repo.words("a"), "1 2 3 4 5");
  });

  await step("the user commits on the branch that the agent made", async (repo) => {
    await repo.agent("git checkout -qb side; echo agent >>a; git commit -qam agent");
    await repo.user("echo user >>b; git commit -qam user");
    assert.match(await repo.undo(), /moved them on since:\s+branch side/);
    assert.equal(await repo.log(), "user agent first");
    assert.equal(await repo.status(), "## side\n M a");
    assert.equal(await repo.words("a"), "1 2 3 4 5");
  });

  await step("the user commits on a branch that the agent checked out", async (repo) => {
    await repo.agent("git checkout -q other; echo agent >>b; git commit -qam agent");
    await repo.user("echo user >new; git add new; git commit -qm user");
    await repo.undo();
    assert.equal(await repo.status(), "## other\n M b");
    assert.equal(await repo.words("a"), "other");
  });

  await step("the agent only stages, or only unstages", async (repo) => {
    await repo.user("echo user >>a; echo user >>b; git add b");
    for (const script of ["git add a", "git reset -q"]) {
      assert.match(await repo.agent(script), /Only git's data changed/);
      await repo.undo();
      assert.equal(await repo.status(), "## main\n M a\nM  b");
    }
  });

  await step("git still sees an edit that was made in the second of its staging", async (repo) => {
    await repo.user(`git config core.trustctime false; touch -d @1700000000 a; echo 1 >b
      touch -d @1700000001 b; git add a b; echo 2 >b; touch -d @1700000001 b .git/index`);
    await repo.agent("rm .git/index");
    await repo.undo();
    assert.equal(await repo.status(), "## main\nMM b");
  });

  const REBASE =
    "echo agent >a; git commit -qam agent; git rebase other || test -d .git/rebase-merge";

  await step("the agent leaves a rebase unfinished", async (repo) => {
    await repo.agent(REBASE);
    await repo.user("echo user >>b; git status");
    await repo.undo();
    assert.equal(await repo.status(), "## main\n M b");
    assert.equal(await repo.log(), "first");
    assert.doesNotMatch(await repo.user("git status"), /rebas/);
  });

  await step("the user aborts that rebase", async (repo) => {
    await repo.agent(REBASE);
    await repo.user("git rebase --abort");
    await repo.undo();
    assert.equal(await repo.status(), "## main");
    assert.equal(await repo.log(), "first");
  });

  await step("the user finishes a rebase that the agent went on with", async (repo) => {
    await repo.user("echo user >a; git commit -qam user; git rebase other || true");
    await repo.agent("echo agent >a; git add a");
    await repo.user("GIT_EDITOR=true git rebase --continue");
    await repo.undo();
    assert.equal(await repo.log(), "user other first");
    assert.equal(await repo.user("git diff --cached --name-only; git ls-files --unmerged"), "");
    assert.doesNotMatch(await repo.user("git status"), /rebas/);
  });

  await step("both commit in a submodule", async (repo) => {
    const { cwd } = await repository(world);
    await repo.user(`git -c protocol.file.allow=always submodule -q add ${cwd} sub
      git commit -qm sub; cd sub; git config user.name Test; git config user.email a@example.com`);
    await repo.agent("cd sub; echo agent >>a; git commit -qam agent; git branch side");
    await repo.user("cd sub; echo user >>b; git commit -qam user");
    assert.match(
      await repo.undo(),
      /moved them on since:\s+\.git\/modules\/sub\/refs\/heads\/main/,
    );
    repo.cwd += "/sub";
    assert.equal(await repo.status(), "## main...origin/main [ahead 2]\n M a");
    assert.equal(await repo.log(), "user agent first");
    assert.equal(await repo.user("git branch --list side"), "");
  });

  await step(
    "the agent commits in a submodule, and the user leaves it for another branch",
    async (repo) => {
      const { cwd } = await repository(world);
      await repo.user(`git -c protocol.file.allow=always submodule -q add ${cwd} sub
      git commit -qm sub; cd sub; git config user.name Test; git config user.email a@example.com`);
      await repo.agent("cd sub; echo agent >>a; git commit -qam agent");
      repo.cwd += "/sub";
      await repo.user("git checkout -q other");
      repo.cwd += "/..";
      await repo.undo();
      repo.cwd += "/sub";
      assert.equal(await repo.status(), "## other...origin/other");
      assert.equal(await repo.log("main"), "first");
    },
  );

  await step("the user commits in a linked worktree, and in the main one", async (repo) => {
    const main = repo.cwd;
    await repo.user(`git worktree add -qb linked ${main}-linked`);
    repo.cwd = `${main}-linked`;
    await repo.agent("echo agent >>a; git add a");
    await repo.user(`echo user >>b; git commit -qm user b
      cd ${main}; echo main >>a; git commit -qam main`);
    await repo.undo();
    assert.equal(await repo.status(), "## linked");
    assert.equal(await repo.log(), "user first");
    repo.cwd = main;
    assert.equal(await repo.status(), "## main");
    assert.equal(await repo.log(), "main first");
  });
});

Deno.test("undo takes the agent's part out of what both have changed", async (t) => {
  await using world = await World.create({ config: SHELL_AGENT });
  const step = steps(t, world);

  await step("the config, by key", async (repo) => {
    await repo.agent("git remote add agents https://example.com/a; git config user.name Agent");
    await repo.user(
      "git remote add users https://example.com/u; git config user.email u@example.com",
    );
    await repo.undo();
    assert.equal(await repo.user("git remote"), "users");
    assert.equal(
      await repo.user("git config user.name; git config user.email"),
      "Test\nu@example.com",
    );
    assert.doesNotMatch(await repo.user("cat .git/config"), /agents/);
  });

  const edits = [
    ["different lines", "5s/.*/user/", "1 2 3 4 user", /a \(your own edits to it stay\)/],
    ["neighbouring lines", "3s/.*/user/", "1 2 user 4 5", /a \(your own edits to it stay\)/],
    ["the same line", "2,3s/.*/user/", "1 2 user 4 5", /a \(also changed since, and that goes too/],
  ];
  for (const [name, edit, result, mark] of edits) {
    await step(`a file, on ${name}`, async (repo) => {
      await repo.agent("sed -i '2s/.*/agent/' a");
      await repo.user(`sed -i '${edit}' a`);
      assert.match(await repo.undo(), mark);
      assert.equal(await repo.words("a"), result);
    });
  }
});
