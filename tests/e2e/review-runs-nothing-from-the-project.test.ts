import assert from "node:assert/strict";
import { join } from "node:path";
import { onHost, picture, rehearsal } from "../support/review.ts";
import { succeeded, World } from "../support/world.ts";

/** A program that notes each run. `ran()` takes the notes. */
function tripwire(world) {
  const [program, log] = ["tripwire", "ran"].map((name) => join(world.dir, name));
  world.write(program, `#!/bin/sh\necho "$1" >>'${log}'\n[ "$1" != filter ] || cat\n`, 0o755);
  world.write(log, "");
  const ran = () => {
    const names = [...new Set(world.read(log).split("\n").filter(Boolean))].sort();
    world.write(log, "");
    return names;
  };
  return { program, ran };
}

const arm = (program) => `
  echo '* filter=x diff=x' >.gitattributes; mkdir -p .git/hooks
  git config filter.x.clean '${program} filter'; git config filter.x.smudge '${program} filter'
  git config diff.x.textconv '${program} textconv'; git config core.fsmonitor '${program} fsmonitor'
  printf '#!/bin/sh\\n${program} hook\\n' >.git/hooks/reference-transaction
  chmod +x .git/hooks/reference-transaction`;
const CONTROL = "echo more >>README.md; git status; git diff; git branch control";
const EVERYTHING = ["filter", "fsmonitor", "hook", "textconv"];

Deno.test("asylum's own git calls run no filter, monitor or hook", async (t) => {
  await using world = await World.create();
  await world.gitInit();
  const { program, ran } = tripwire(world);
  await onHost(world, `echo '* filter=x' >.gitattributes; git add -A; git commit -qm attributes`);
  await onHost(world, `${arm(program)}; mkdir node_modules; touch README.md`);
  // The user's own config defines the filter too, as git-lfs does.
  await onHost(world, `git config --global filter.x.smudge '${program} filter'`);

  await t.step("in the checkout, whose index, stash and refs stay as they are", async () => {
    const gitFolder = picture(world.path(".git"));
    await world.inside("echo changed >README.md");
    for (const args of [["log"], ["diff"], ["undo", "--yes"]]) succeeded(await world.asylum(args));
    assert.deepEqual(ran(), []);
    assert.deepEqual(picture(world.path(".git")), gitFolder);
  });

  await t.step("in a branch sandbox's clone, or a repository nested in it", async () => {
    const clone = await world.inside(
      `git init -q nested; (cd nested; echo 1 >README.md; git add .; git commit -qm n)
      git add nested 2>/dev/null; git commit -qm work
      for place in . nested; do (cd $place; ${arm(program)}; echo 2 >README.md); done; pwd`,
      ["-b", "work"],
    );
    assert.match(succeeded(await world.asylum(["-b", "work", "diff"])), /^\+2$/m);
    succeeded(await world.asylum(["apply", "work"]));
    assert.equal((await world.asylum(["-b", "work", "rm"])).code, 2);
    assert.deepEqual(ran(), []);

    await onHost(world, CONTROL, { cwd: clone.trim() });
    assert.deepEqual(ran(), EVERYTHING);
  });

  await t.step("the control: plain git in the checkout runs them all", async () => {
    await onHost(world, CONTROL);
    assert.deepEqual(ran(), EVERYTHING);
  });
});

Deno.test("undo brings back the user's hooks, and none that a sandbox planted", async () => {
  await using world = await World.create();
  await world.gitInit();
  const { program, ran } = tripwire(world);
  world.write(".git/hooks/pre-commit", `#!/bin/sh\n${program} own\n`, 0o755);
  await onHost(world, "git config alias.own '!true'");
  const stage = await rehearsal(world);

  // A second agent starts, and so takes a checkpoint, after the first has planted things.
  const first = await stage.start();
  await onHost(
    world,
    `git init -q --bare docs; git -C docs config core.bare false; git -C docs config core.worktree .
    git -C docs config core.fsmonitor '${program} bare'; ${arm(program)}`,
  );
  first[Symbol.dispose]();
  const second = await stage.start();
  await onHost(world, "(cd docs; git status); rm -rf .git docs");
  assert.deepEqual(ran(), ["bare"]);
  await stage.end(second);

  const outcome = await world.asylum(["undo", "--yes"]);
  succeeded(outcome);
  assert.match(
    outcome.stderr,
    /Not restored[^]*\.git\/config\n +\.git\/hooks\/reference-transaction/,
  );
  await onHost(world, `${CONTROL}; git own; git commit -qam mine; cd docs; git status || true`);
  assert.deepEqual(ran(), ["own"]);
});
