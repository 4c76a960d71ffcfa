// Builds an earlier release's bundle from git's history, with that release's own bundle task.

import { Failure } from "../../src/host/errors.ts";
import { lstat, remove } from "../../src/host/files.ts";
import { lock } from "../../src/host/locks.ts";
import { join } from "../../src/host/paths.ts";
import { run } from "../../src/host/process.ts";
import { ROOT } from "../bundle.ts";
import { must } from "../engine.ts";

// CI runs the tests as root, in a checkout that belongs to another user.
const GIT = ["-c", `safe.directory=${ROOT}`, "-C", ROOT];

/** The full id of a commit, tag or branch. */
export async function commitOf(name: string): Promise<string> {
  const query = ["rev-parse", "--verify", "--quiet", "--end-of-options", `${name}^{commit}`];
  const { ok, stdout } = await run("git", [...GIT, ...query]);
  if (ok) return stdout.trim();
  const isShallow = await must(["git", ...GIT, "rev-parse", "--is-shallow-repository"]) === "true";
  throw new Failure(
    isShallow
      ? `This clone is shallow, and lacks the commit ${name}. \`git fetch --unshallow\` gets it.`
      : `This clone has no commit ${name}.`,
    "A frozen release is built from git's history. In a workflow, check out with `fetch-depth: 0`.",
  );
}

export function fileAt(commit: string, path: string): Promise<string> {
  return must(["git", ...GIT, "show", `${commit}:${path}`]);
}

/** The bundle's path. It stays in dist/ for the next run. */
export async function releaseBundle(name: string): Promise<string> {
  const commit = await commitOf(name);
  const bundle = join(ROOT, "dist/frozen", `${commit}.js`);
  // Test files run side by side.
  using _lock = await lock(`${bundle}.lock`);
  if (lstat(bundle)) return bundle;
  // Outside the checkout, where Deno would take it for a part of this project.
  const source = Deno.makeTempDirSync({ prefix: "asylum-release-" });
  try {
    const archive = join(source, "source.tar");
    await must(["git", ...GIT, "archive", `--output=${archive}`, commit]);
    await must(["tar", "-xf", archive, "-C", source]);
    await must([Deno.execPath(), "task", `--config=${join(source, "deno.json")}`, "bundle"]);
    Deno.copyFileSync(join(source, "dist/asylum.js"), `${bundle}.tmp`);
    Deno.renameSync(`${bundle}.tmp`, bundle);
  } finally {
    remove(source);
  }
  return bundle;
}

export function commandOf(bundle: string): string[] {
  return [Deno.execPath(), "run", "-A", "--no-config", bundle];
}
