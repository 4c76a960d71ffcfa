// Claude keeps a subscription's tokens in .credentials.json, and a Console key in .claude.json.

import { remove, writeAtomically } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { atPath, entriesOf } from "../project/hostile-folder.ts";
import { isRecord, type Login, pick, readAgentFile, readAgentJson } from "./agent.ts";

const KEYS = ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN", "CLAUDE_CODE_OAUTH_TOKEN"];
const CLOUDS = ["BEDROCK", "VERTEX", "FOUNDRY"].map((cloud) => `CLAUDE_CODE_USE_${cloud}`);
const CREDENTIALS = ".credentials.json";
const STATE = ".claude.json";

export const claudeLogin: Login = {
  keys: KEYS,
  stored: (folder) =>
    [subscriptionIn(folder), consoleKeyIn(folder, STATE)].filter(Boolean).join() || undefined,

  isDone(folder, variables, mode) {
    const names = [...KEYS, ...CLOUDS];
    if (names.some((name) => variables[name]) || subscriptionIn(folder)) return true;
    if (consoleKeyIn(folder, STATE)) return true;
    const settings = readAgentJson(folder, "settings.json");
    // A helper would print its key inside, so brokered settings go without it.
    const hasHelper = mode !== "outside" && !!pick(settings, "apiKeyHelper");
    return hasHelper || names.some((name) => pick(settings, "env", name));
  },
  help: "Run `asylum login claude`, or set ANTHROPIC_API_KEY.",

  flow: (args) => ({
    command: ["claude", "auth", "login", ...args],
    hint: "If no browser opens, open the address below, and paste back the code that it gives you.",
    // It goes on waiting for the code when its input has ended.
    needsTerminal: true,
  }),

  remove(folder) {
    // The logins of MCP servers are in the same file.
    const others = without(readAgentJson(folder, CREDENTIALS), "claudeAiOauth");
    if (Object.keys(others).length === 0) remove(join(folder, CREDENTIALS));
    else writeAtomically(join(folder, CREDENTIALS), JSON.stringify(others));

    const state = readAgentJson(folder, STATE);
    if (pick(state, "primaryApiKey") || pick(state, "oauthAccount")) {
      const rest = without(state, "primaryApiKey", "oauthAccount");
      writeAtomically(join(folder, STATE), JSON.stringify(rest, null, 2));
    }
    // Its backups hold the key too, and so may a file that is too damaged to edit.
    const copies = [".", "backups"].flatMap((place) =>
      entriesOf(join(folder, place)).filter(({ name }) => name.startsWith(STATE))
        .map(({ name }) => join(place, name))
    );
    for (const path of copies) if (consoleKeyIn(folder, path)) atPath(folder, path, remove);
  },
};

export function subscriptionIn(folder: string): string | undefined {
  const tokens = pick(readAgentJson(folder, CREDENTIALS), "claudeAiOauth");
  return pick(tokens, "accessToken") ? JSON.stringify(tokens) : undefined;
}

/** Without parsing: the file grows to megabytes. */
function consoleKeyIn(folder: string, file: string): string | undefined {
  return readAgentFile(folder, file)?.match(/"primaryApiKey"\s*:\s*"([^"]+)/)?.[1];
}

function without(data: unknown, ...keys: string[]): Record<string, unknown> {
  const entries = Object.entries(isRecord(data) ? data : {});
  return Object.fromEntries(entries.filter(([key]) => !keys.includes(key)));
}
