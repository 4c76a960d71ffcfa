// The real builder and engine, with steps that stand in for the real ones: those take minutes.

import assert from "node:assert/strict";
import { Engine } from "../../src/backends/container/engine/client.ts";
import { readImageFile } from "../../src/backends/container/engine/images.ts";
import { REFRESH } from "../../src/backends/container/image/base.ts";
import { ensureImage, missingExtras } from "../../src/backends/container/image/build.ts";
import { pruneImages } from "../../src/backends/container/image/store.ts";
import { randomId } from "../../src/host/hash.ts";
import { temporaryHost } from "../support/host.ts";
import { ENGINE, TEST_IMAGE } from "../support/world.ts";

const STEPS = ["tools", "extras", "agents", "packages"];

/** Each step leaves a random stamp, which shows whether it ran again. */
function recipeOf(name, { missing = "", files = {} } = {}) {
  const step = (step, more = "") => ({
    title: step,
    name: step,
    script: `cat /proc/sys/kernel/random/uuid >>/stamps # ${name}\n${more}`,
    refreshedBy: REFRESH[step],
  });
  const extras = step("extras", `echo ${missing} >/etc/asylum/missing`);
  const steps = [step("tools"), extras, step("agents")];
  const version = `${missing}${Object.keys(files).length}`;
  const baseTag = `${name}:${version}`;
  return {
    name,
    baseTag,
    tag: `${name}:proj-${version}`,
    base: () => ({ from: TEST_IMAGE.base, steps, files, env: {} }),
    project: { from: baseTag, steps: [step("packages")], files: {}, env: {} },
    buildNetwork: "none",
  };
}

Deno.test("--rebuild", async (t) => {
  using host = temporaryHost();
  const engine = new Engine(ENGINE, { ...host, env: Deno.env.toObject() });
  const name = `${TEST_IMAGE.name}-${randomId()}`;
  let stamps = [];
  async function stepsRun(recipe, options) {
    await ensureImage(engine, recipe, options);
    const before = stamps;
    stamps = (await readImageFile(engine, recipe.tag, "/stamps")).split("\n");
    return STEPS.filter((_, index) => stamps[index] !== before[index]);
  }
  const recipe = recipeOf(name);
  assert.deepEqual(await stepsRun(recipe), STEPS);
  const container = (await engine.call(["create", recipe.tag, "true"])).trim();

  await t.step("reruns the agents and the project's steps, even while a sandbox runs", async () => {
    assert.deepEqual(await stepsRun(recipe, { rebuild: true }), ["agents", "packages"]);
  });

  await t.step("holds for later builds, which find older agents in the cache", async () => {
    const changed = recipeOf(name, { files: { "/etc/motd": "new" } });
    assert.deepEqual(await stepsRun(changed), ["packages"]);
  });

  await t.step("tries the extras again if any was missing", async () => {
    const lacking = recipeOf(name, { missing: "uv" });
    await stepsRun(lacking);
    assert.deepEqual(await missingExtras(engine, lacking.tag), ["uv"]);
    assert.deepEqual(await stepsRun(lacking, { rebuild: true }), STEPS.slice(1));
  });

  await t.step("leaves nothing that cleanup cannot remove, once the sandbox is gone", async () => {
    assert.notDeepEqual((await pruneImages(engine, name, {})).inUse, []);
    await engine.call(["rm", container]);
    assert.deepEqual((await pruneImages(engine, name, {})).inUse, []);
    const all = ["image", "ls", "--all", "--quiet", `--filter=label=asylum.image=${name}`];
    assert.equal(await engine.call(all), "");
  });
});
