// The image's own step and npm, against a registry in the sandbox that has stand-ins for the agents.

import assert from "node:assert/strict";
import registry from "../support/registry.mjs" with { type: "text" };
import { succeeded, World } from "../support/world.ts";

const NATIVE = { claude: "@anthropic-ai/claude-code", codex: "@openai/codex" };

/** Like the real ones, each release runs only if its optional package was there to install. */
function packages(withExecutable) {
  const native = Object.entries(NATIVE).flatMap(([command, name]) => [
    ...["1.0.0", "1.1.0", "1.2.0"].map((version) => ({
      name,
      version,
      bin: { [command]: "cli.js" },
      optionalDependencies: { [`${name}-native`]: version },
      sources: {
        "cli.js": `#!/usr/bin/env node
          console.log("${command}", require("${name}-native/package.json").version)`,
      },
    })),
    ...withExecutable[command].map((version) => ({ name: `${name}-native`, version })),
  ]);
  return [...native, { name: "@google/gemini-cli", version: "1.0.0" }];
}

Deno.test("the agents' build step", async (t) => {
  await using world = await World.create();
  world.write("registry.mjs", registry);
  await world.hold();
  function build(withExecutable) {
    world.write("packages.json", JSON.stringify(packages(withExecutable)));
    const script = `export npm_config_prefix=$(mktemp -d); PATH=$npm_config_prefix/bin:$PATH
      node registry.mjs packages.json sh /etc/asylum/steps/agents.sh >&2
      claude; codex`;
    return world.asylum(["run", "sudo", "sh", "-ec", script]);
  }
  const all = ["1.0.0", "1.1.0", "1.2.0"], late = ["1.0.0", "1.1.0"];

  await t.step("takes the newest release, or the one before if that cannot run yet", async () => {
    const outcome = await build({ claude: late, codex: all });
    assert.equal(succeeded(outcome), "claude 1.1.0\ncodex 1.2.0\n");
    assert.match(outcome.stderr, /claude-code 1\.2\.0 does not run, so the release before it/);
    assert.equal(
      succeeded(await build({ claude: all, codex: late })),
      "claude 1.2.0\ncodex 1.1.0\n",
    );
  });

  await t.step("fails if that one cannot run either", async () => {
    const { code, stdout, stderr } = await build({ claude: ["1.0.0"], codex: all });
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, /Cannot find module '@anthropic-ai\/claude-code-native/);
  });
});
