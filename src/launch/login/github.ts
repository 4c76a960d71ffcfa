// gh keeps its tokens in hosts.yml where there is no keyring, as in a sandbox.

import { hasFlag, type Login, readAgentFile } from "../../agents/agent.ts";
import { GITHUB_KEYS } from "../../credentials/github.ts";
import { remove } from "../../host/files.ts";
import { join } from "../../host/paths.ts";

const HOSTS = "hosts.yml";

function stored(folder: string): string | undefined {
  const text = readAgentFile(folder, HOSTS);
  return text?.includes("oauth_token") ? text : undefined;
}

export const githubLogin: Login = {
  keys: GITHUB_KEYS,
  stored,
  isDone: (folder) => stored(folder) !== undefined,
  help: "Run `asylum login github`, or pipe a token to `asylum login github -- --with-token`.",

  flow: (args) => ({
    command: [
      ...["gh", "auth", "login"],
      ...hasFlag(args, "-h", "--hostname") ? [] : ["--hostname=github.com"],
      // For ssh it would offer to make a key that ends with this sandbox.
      ...hasFlag(args, "-p", "--git-protocol") ? [] : ["--git-protocol=https"],
      ...args,
    ],
    variables: { GH_BROWSER: "echo Open this address in your browser:" },
  }),

  remove: (folder) => remove(join(folder, HOSTS)),
};
