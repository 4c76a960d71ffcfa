// `deno task check`: format, lint, types, shell scripts, workflows and imports.
// Runs all, even after a failure.

import { run, spawn } from "../src/host/process.ts";
import { ROOT } from "./bundle.ts";
import { ensurePrograms, runScript, succeeds } from "./engine.ts";
import { importProblems, readImports } from "./imports.ts";

/** Their types are in comments. */
const NODE_PROGRAMS = ["src/credentials/broker/main.mjs", "src/bridge/guest/main.mjs"];

async function shellScripts(): Promise<string[]> {
  const search = ["grep", "--untracked", "-lzE", "^(#!.*[/ ](ba)?sh|# shellcheck shell=.*)$"];
  const { stdout } = await run("git", [...search, "--", ":!*.ts", ":!*.md"], { cwd: ROOT });
  return stdout.split("\0").filter(Boolean);
}

await runScript(async () => {
  await ensurePrograms({ git: "git", shellcheck: "shellcheck" });
  const checks: [string, string[]][] = [
    [Deno.execPath(), ["fmt", "--check"]],
    [Deno.execPath(), ["lint"]],
    [Deno.execPath(), [
      "check",
      "--quiet",
      "--frozen",
      "main.ts",
      "src/**/*.ts",
      ...NODE_PROGRAMS,
      "scripts",
    ]],
    ["shellcheck", await shellScripts()],
  ];
  // Debian has no package of it.
  if (await succeeds(["actionlint", "-version"])) checks.push(["actionlint", []]);
  else console.error("actionlint is not on PATH, so the workflows are not checked.");
  const problems = importProblems(readImports(ROOT));
  for (const problem of problems) console.error(problem);
  let failed = problems.length > 0;
  for (const [program, args] of checks) {
    if (!(await spawn(program, args, { cwd: ROOT }).status).success) failed = true;
  }
  return failed ? 1 : 0;
});
