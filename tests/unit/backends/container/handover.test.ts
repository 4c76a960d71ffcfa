// What is handed to the sandbox must arrive as text, whatever it holds.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { formatGitConfig, parseGitConfig } from "../../../../src/git/config.ts";
import { run } from "../../../../src/host/process.ts";
import { portableSettings } from "../../../../src/backends/container/guest/git-config.ts";
import { exportStatements } from "../../../../src/backends/container/guest/env-file.ts";

const piece = fc.constantFrom(..."'\"\\$`;#=[]~ \t\nxé🤖", "$(id)");
const texts = fc.array(fc.string({ unit: piece }), { minLength: 1, maxLength: 20 });
const options = { seed: 2, numRuns: 15 };

Deno.test("a shell reads each variable back as it was", async () => {
  await fc.assert(
    fc.asyncProperty(texts, async (values) => {
      const variables = Object.fromEntries(values.map((value, index) => [`V${index}`, value]));
      const words = Object.keys(variables).map((name) => `"$${name}"`).join(" ");
      const { stdout } = await run("sh", [], {
        input: `${exportStatements(variables).join("\n")}\nprintf '%s\\0' ${words}`,
      });
      assert.deepEqual(stdout.split("\0").slice(0, -1), values);
    }),
    options,
  );
  assert.throws(() => exportStatements({ "A;id": "" }));
});

Deno.test("git reads each setting back as it was", async () => {
  await fc.assert(
    fc.asyncProperty(texts, async (values) => {
      const settings = values.map((
        value,
      ) => [`url.${value.replaceAll("\n", "")}.insteadof`, value]);
      const input = formatGitConfig(settings);
      const { stdout } = await run("git", ["config", "--file=-", "--list", "-z"], { input });
      assert.deepEqual(parseGitConfig(stdout), settings);
    }),
    options,
  );
});

Deno.test("no git setting that holds a token or needs the host gets in", () => {
  const global = [
    ["pull.rebase", "true"],
    ["credential.helper", "osxkeychain"],
    ["http.extraheader", "Authorization: token"],
    ["url.https://token@forge.test/.insteadof", "forge:"],
    ["core.sshcommand", "/only/on/host"],
  ];
  assert.deepEqual(portableSettings(global, [["user.name", "Me"], ["alias.x", "!y"]], "me"), [
    ["user.name", "me"],
    ["user.email", "me@localhost"],
    ["user.name", "Me"],
    ["pull.rebase", "true"],
  ]);
});
