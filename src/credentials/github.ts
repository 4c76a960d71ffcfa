// Where the sandboxes' GitHub login is kept: in a config folder for `gh`.

import { readAgentFile } from "../agents/agent.ts";
import { configHome } from "../agents/catalog.ts";
import type { CredentialMode } from "../config/settings.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";

export const GITHUB_HOSTS = [
  "github.com",
  "api.github.com",
  "uploads.github.com",
  "gist.github.com",
];
export const GITHUB_KEYS = ["GH_TOKEN", "GITHUB_TOKEN"];

/** The real login is in the one for `inside`. */
export function githubFolder(
  host: Pick<Host, "stateDir">,
  mode: CredentialMode = "inside",
): string {
  return join(configHome(host, mode), "github");
}

export function githubMountPoint(home: string): string {
  return join(home, ".config/gh");
}

/** In gh's config folder. It keeps its tokens there where there is no keyring, as in a sandbox. */
export const GITHUB_LOGIN_FILE = "hosts.yml";

/** That file's text, if it holds a token. */
export function storedGithubLogin(folder: string): string | undefined {
  const text = readAgentFile(folder, GITHUB_LOGIN_FILE);
  return text?.includes("oauth_token") ? text : undefined;
}
