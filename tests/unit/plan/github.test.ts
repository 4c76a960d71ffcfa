import assert from "node:assert/strict";
import { differences, unenforced } from "../../../src/plan/drift.ts";
import { isGithubMount } from "../../../src/plan/mounts.ts";
import { planWith } from "../../support/plans.ts";

const githubFolder = { source: "/home/me/.asylum/github", target: "/home/me/.config/gh" };
const planned = (config) => planWith(config, { githubFolder });
const without = planned({ credentials: { mode: "inside", hosts: {}, github: false } });

Deno.test("the GitHub login gives way to the user's own volume, and to the setting", () => {
  const hasLogin = (plan) => plan.mounts.some(isGithubMount);
  const withVolume = (path) =>
    planned({ volumes: [{ source: "/own", target: `/home/me/${path}` }] });
  assert.ok(hasLogin(planned()) && hasLogin(withVolume(".config/ghostty")));
  assert.ok(!hasLogin(without));
  for (const path of [".config", ".config/gh", ".config/gh/hosts.yml"]) {
    assert.ok(!hasLogin(withVolume(path)), path);
  }
});

Deno.test("a sandbox with the GitHub login is too loose for a launch that wants none", () => {
  assert.deepEqual(unenforced(planned(), without), ["credentials.github: false"]);
  assert.deepEqual(unenforced(without, planned()), []);
  assert.deepEqual(differences(without, planned()), ["mounts", "credentials.github"]);
});

Deno.test("a sandbox of an earlier release does not differ by the GitHub login", () => {
  const { github: _, ...earlier } = planWith();
  for (const wanted of [planned(), without]) {
    assert.deepEqual([differences(earlier, wanted), unenforced(earlier, wanted)], [[], []]);
  }
});
