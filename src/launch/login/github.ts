// How gh logs in.

import { hasFlag, type Login } from "../../agents/agent.ts";
import { GITHUB_KEYS, GITHUB_LOGIN_FILE, storedGithubLogin } from "../../credentials/github.ts";
import { remove } from "../../host/files.ts";
import { join } from "../../host/paths.ts";

export const githubLogin: Login = {
  keys: GITHUB_KEYS,
  stored: storedGithubLogin,
  isDone: (folder) => storedGithubLogin(folder) !== undefined,
  help: "Run `asylum login github`, or pipe a token to `asylum login github -- --with-token`.",

  flow: (args) => ({
    command: [
      ...["gh", "auth", "login"],
      ...hasFlag(args, "-h", "--hostname") ? [] : ["--hostname=github.com"],
      // For ssh it would offer to make a key that ends with this sandbox.
      ...hasFlag(args, "-p", "--git-protocol") ? [] : ["--git-protocol=https"],
      ...args,
    ],
  }),

  remove: (folder) => remove(join(folder, GITHUB_LOGIN_FILE)),
};
