import { asFailure, DISK_FULL, expecting, Failure } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { MissingProgram, type Outcome, run, type RunOptions } from "../host/process.ts";
import { lastLines } from "../host/text.ts";
import { parseGitConfig } from "./config.ts";

// Filters, drivers and includes have names that cannot be listed here. So a command that reads
// file contents (status, add, diff, checkout) must never be given a project's own repository.
const RUN_NOTHING = ["core.fsmonitor=false", "core.hooksPath=/dev/null", "core.pager=cat"];

/** A repository's config can include a pipe that nobody writes. */
const TIMEOUT_MS = 10_000;

/** A partial clone would otherwise fetch missing objects with whatever its config names. */
const NO_FETCH = { GIT_NO_LAZY_FETCH: "1", GIT_ALLOW_PROTOCOL: "none" };

const MOST_BLOB_BYTES = 1024 * 1024;

/** Runs the host's git, with none of the variables that would point it at another repository. */
export function tryGit(host: Host, args: string[], options: RunOptions = {}): Promise<Outcome> {
  const inherited = Object.entries(host.env).filter(([name]) =>
    !name.startsWith("GIT_") || /^GIT_(CONFIG_(GLOBAL|SYSTEM|NOSYSTEM)|SS[HL]|EXEC_PATH)/.test(name)
  );
  const env = { ...Object.fromEntries(inherited), GIT_OPTIONAL_LOCKS: "0", ...options.env };
  const settings = RUN_NOTHING.flatMap((setting) => ["-c", setting]);
  return run("git", [...settings, ...args], { ...options, env, clearEnv: true });
}

/** Like `tryGit`, for a command that must succeed. */
export async function git(host: Host, args: string[], options?: RunOptions): Promise<Outcome> {
  const outcome = await tryGit(host, args, options);
  if (outcome.ok) return outcome;
  const detail = lastLines(outcome.stderr, 6);
  if (DISK_FULL.test(detail)) throw asFailure(detail);
  throw new Failure(`git failed: ${detail}`, "Fix what git names, then try again.");
}

/** The names that `ls-files -z` or `log -z` prints for a checkout that the sandbox can write. */
export async function listNames(
  host: Host,
  gitDir: string,
  folder: string,
  args: string[],
  timeoutMs = TIMEOUT_MS,
) {
  const outcome = await tryGit(host, [`--git-dir=${gitDir}`, `--work-tree=${folder}`, ...args], {
    cwd: folder,
    env: NO_FETCH,
    signal: AbortSignal.timeout(timeoutMs),
  });
  return { ok: outcome.ok, names: outcome.stdout.split("\0").filter(Boolean) };
}

/** A small file from such a checkout's objects, through no filter. Undefined if it cannot be had. */
export async function readBlob(host: Host, gitDir: string, id: string) {
  const catFile = (mode: string) =>
    tryGit(host, [`--git-dir=${gitDir}`, "--no-replace-objects", "cat-file", mode, id], {
      cwd: "/",
      env: NO_FETCH,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
  if (!(parseInt((await catFile("-s")).stdout) <= MOST_BLOB_BYTES)) return undefined;
  const { ok, bytes } = await catFile("blob");
  return ok ? bytes : undefined;
}

/** The user's settings as they apply in `cwd`. None if git is not installed. */
export async function listSettings(host: Host, cwd: string, scope: string[] = []) {
  const args = ["config", ...scope, "--includes", "--list", "-z"];
  const outcome = await tryGit(host, args, { cwd, signal: AbortSignal.timeout(TIMEOUT_MS) })
    .catch(expecting(MissingProgram));
  return parseGitConfig(outcome?.stdout ?? "");
}
