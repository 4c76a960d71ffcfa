import { Failure } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { type Outcome, run, type RunOptions } from "../host/process.ts";
import { lastLines } from "../host/text.ts";

// Filters, drivers and includes have names that cannot be listed here. So a command that reads
// file contents (status, add, diff, checkout) must never be given a project's own repository.
const RUN_NOTHING = ["core.fsmonitor=false", "core.hooksPath=/dev/null", "core.pager=cat"];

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
  throw /no space left on device|disk quota exceeded/i.test(detail)
    ? new Failure(`The disk is full: ${detail}`, "Free some space, then try again.")
    : new Failure(`git failed: ${detail}`, "Fix what git names, then try again.");
}
