// Codex keeps a ChatGPT login or an API key in auth.json.

import { remove } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { hasFlag, type Login, readAgentFile } from "./agent.ts";

const KEYS = ["OPENAI_API_KEY", "CODEX_API_KEY"];
const WITHOUT_CALLBACK = ["--with-api-key", "--with-access-token", "--device-auth", "status"];

const DEVICE_LOGIN = "allow device codes in ChatGPT's security settings (in a workspace, its " +
  "admin does), then run `asylum login codex -- --device-auth`.";

const stored = (folder: string) => readAgentFile(folder, "auth.json") || undefined;

export const codexLogin: Login = {
  keys: KEYS,
  stored,
  isDone: (folder, variables) =>
    KEYS.some((name) => variables[name]) || stored(folder) !== undefined || hasOwnProvider(folder),
  help: "Run `asylum login codex`, or set OPENAI_API_KEY.",

  flow(args) {
    const command = ["codex", "login", ...args];
    if (hasFlag(args, ...WITHOUT_CALLBACK)) {
      return { command, logsOutFirst: hasFlag(args, "--device-auth") };
    }
    return {
      command,
      hint: "If no browser opens, open the address below in one on this machine.\n" +
        `With a browser elsewhere: ${DEVICE_LOGIN}`,
      logsOutFirst: true,
      callback: {
        port: 1455,
        otherwise: `End what uses it, such as another \`codex login\`. Or ${DEVICE_LOGIN}`,
      },
    };
  },

  remove: (folder) => remove(join(folder, "auth.json")),
};

export function hasOwnProvider(folder: string): boolean {
  return /^\s*model_provider\s*=\s*["'](?!openai["'])/m.test(
    readAgentFile(folder, "config.toml") ?? "",
  );
}
