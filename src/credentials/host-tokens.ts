// The tokens that `credentials` takes from the host, where a session's variables lack them.

import type { Config } from "../config/settings.ts";
import { expecting } from "../host/errors.ts";
import type { Host, Variables } from "../host/host.ts";
import { MissingProgram, run } from "../host/process.ts";
import { GITHUB_KEYS, githubFolder, storedGithubLogin } from "./github.ts";

/** Call `requireTrust` before. `own` are the session's variables so far. */
export async function withHostTokens(host: Host, config: Config, own: Variables) {
  const named = namedTokens(host, config);
  // gh takes GH_TOKEN first, so the host's would beat a GITHUB_TOKEN that was chosen for the sandbox.
  if (own.GITHUB_TOKEN) delete named.GH_TOKEN;
  const variables = { ...named, ...own };
  if (!config.credentials.github || GITHUB_KEYS.some((name) => variables[name])) return variables;
  return { ...variables, ...await hostsGithubToken(host) };
}

/** Those that the host's own variables have. */
export function namedTokens({ env }: Host, { credentials: { mode, github, hosts } }: Config) {
  // Under `inside` nothing would hold a token to its hosts.
  const names = [...mode === "outside" ? Object.keys(hosts) : [], ...github ? GITHUB_KEYS : []];
  return Object.fromEntries(Object.entries(env).filter(([k, value]) => value && names.includes(k)));
}

/** A login that was made for sandboxes comes before the host's own, which may allow more. */
async function hostsGithubToken(host: Host): Promise<Variables> {
  if (storedGithubLogin(githubFolder(host))) return {};
  const asked = await run("gh", ["auth", "token", "--hostname", "github.com"], { cwd: "/" })
    .catch(expecting(MissingProgram));
  if (asked?.ok) return { GH_TOKEN: asked.stdout.trim() };
  host.terminal.warnOnce(
    "credentials.github is on, but there is no login. Run `asylum login github`.",
  );
  return {};
}
