// What is worth copying from an agent's config folder. Pure.

import type { Agent } from "./agent.ts";
import { claude } from "./claude.ts";
import { codex } from "./codex.ts";
import { gemini } from "./gemini.ts";

/** Each is a list of names at the top of the folder, in gitignore syntax. */
export interface Wanted {
  /** In JSON or TOML, or `.env`. They are copied less any token in them. */
  settings: string[];
  /** The user's own writing. What it names at the top of the folder comes along. */
  own: string[];
  /** Other people's code and the agent's notes, whose mention of a file counts for nothing. */
  rest: string[];
  /** History and caches, which stay behind even if something names them. */
  history: string[];
  /** The file in which it keeps a login. */
  login: string;
}

export const WANTED = new Map<Agent, Wanted>([
  [claude, {
    settings: ["settings.json", "settings.local.json", ".claude.json", "keybindings.json"],
    own: [
      ...["CLAUDE.md", "AGENTS.md", "rules", "commands", "agents", "skills", "hooks"],
      ...["output-styles", "themes", "workflows"],
    ],
    rest: ["plugins", "agent-memory"],
    history: [
      ...["projects", "sessions", "session-env", "shell-snapshots", "telemetry", "backups"],
      ...["rm-guard", "history.jsonl", "file-history", "paste-cache", "todos", "statsig", "state"],
      ...["usage-data", "debug", "cache", "ide", "local", "downloads", "plans", "tasks", "jobs"],
      ...["remote", "daemon.*", ".config.json", ".claude.json.*"],
    ],
    login: ".credentials.json",
  }],
  [gemini, {
    settings: ["settings.json", "keybindings.json", ".env"],
    own: ["GEMINI.md", "system.md", "commands", "agents", "skills", "hooks", "theme.json"],
    rest: [
      ...["extensions", "policies", "mcp-server-enablement.json", "trustedFolders.json"],
      ...["trusted_hooks.json", "acknowledgments", "state.json"],
    ],
    history: ["tmp", "history", "projects.json", "installation_id", "whisper_models"],
    login: "oauth_creds.json",
  }],
  [codex, {
    settings: ["config.toml", "*.config.toml", "hooks.json", ".env"],
    own: [
      ...["AGENTS.md", "AGENTS.override.md", "instructions.md", "prompts", "agents", "skills"],
      ...["hooks", "themes"],
    ],
    rest: ["plugins", "rules", "memories"],
    history: [
      ...["packages", "sessions", "archived_sessions", "*.sqlite*", "app-server-*", "tmp", ".tmp"],
      ...["log", "shell_snapshots", "thread-writer-locks", "tui-thread-*", "*.lock", "cache"],
      ...["history.jsonl", "session_index.jsonl", "installation_id", "models_cache.json"],
      ...["worktrees", "generated_images", "secrets"],
    ],
    login: "auth.json",
  }],
]);

/** A custom agent's folder has no list, so all of it is copied but these, at any depth. */
export const CACHES = ["cache", "caches", ".cache", "logs", "tmp"];

/** Keys of `.claude.json` that describe the account, or hold what was fetched for it. */
const ABOUT_ACCOUNT =
  /account|oauth|subscription|organization|eligib|billing|credit|passes|usage|cache|userID|(token|ApiKey)$/i;

/** Whether the entry at `keys` in `.claude.json` is a login's or a conversation's, and no setting. */
export function isClaudeState([top = "", , ofProject]: string[]): boolean {
  return top === "projects"
    ? /^(history$|last[A-Z])/.test(ofProject ?? "")
    : ABOUT_ACCOUNT.test(top);
}

/**
 * The names at the top of a config folder that `text` may mean. `folders` are the names that the
 * folder goes by. A file at its top can also name its neighbours without it.
 */
export function namesIn(text: string, folders: string[], isAtTop: boolean): string[] {
  const marks = [...folders.map(RegExp.escape), "CLAUDE_CONFIG_DIR", "CODEX_HOME", "\\.\\."];
  const inFolder = `(?:${marks.join("|")})[}"'\\\\]{0,3}/`;
  // An import, a path in quotes, and a script's `$(dirname "$0")/` or `$DIR/`.
  const beside = `(?:^|\\s)@(?:\\./)?|["'](?:\\./)?(?=[\\w-]{1,80}[./])|(?:\\)|DIR\\}?)"?/`;
  const start = new RegExp(
    `(?:${inFolder}${isAtTop ? `|${beside}` : ""})(?=([^"'\`/\\n]{1,100}))`,
    "g",
  );
  return [...text.matchAll(start)].flatMap(([, rest = ""]) => [
    // With spaces, or as the first word of a command or the last of a sentence.
    rest.replaceAll("\\", ""),
    rest.split(/[\s\\;|&,:)<>]/)[0]!.replace(/\.$/, ""),
  ]);
}
