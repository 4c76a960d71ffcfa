import { writeAtomically } from "../host/files.ts";
import { ancestry, join } from "../host/paths.ts";
import { hasGit } from "../project/git-layout.ts";
import {
  type Agent,
  type AgentStart,
  foldersToTrust,
  hasFlag,
  mcpServersIn,
  pick,
  readAgentFile,
  readAgentJson,
} from "./agent.ts";
import { codexLogin, hasOwnProvider } from "./codex-login.ts";
import { HOOK_FILES, type HookEvents, hooksOf } from "./hooks.ts";

const YOLO = ["--yolo", "--dangerously-bypass-approvals-and-sandbox"];
const TRUST_HOOKS = "--dangerously-bypass-hook-trust";
const CHOOSES_CONVERSATION = ["resume", "fork", "review"];
const SUBCOMMANDS = [
  ...["login", "logout", "mcp", "mcp-server", "plugin", "app-server", "completion", "sandbox"],
  ...["debug", "apply", "cloud", "features", "doctor", "update", "help", "-h", "--help"],
  ...["-V", "--version"],
];

const HOOK_EVENTS: HookEvents = {
  SessionStart: "ready",
  UserPromptSubmit: "begin",
  PermissionRequest: "ask",
  PreToolUse: { step: "ask", tools: "^request_user_input(_async)?$" },
  // The other one returns before the user has answered.
  PostToolUse: { step: "answer", tools: "^request_user_input$" },
  Stop: "end",
};

/** JSON's escapes are TOML's too, but TOML also forbids DEL. */
const tomlString = (text: string) => JSON.stringify(text).replaceAll("\x7f", "\\u007f");

export const codex: Agent = {
  name: "codex",
  mountPoint: (home) => join(home, ".codex"),
  hostConfig: ({ home, env }) => ({ folder: env.CODEX_HOME || join(home, ".codex") }),
  keys: codexLogin.keys,
  hosts: ["api.openai.com", "auth.openai.com", "chatgpt.com"],

  variables: (home) => ({ CODEX_HOME: join(home, ".codex") }),

  systemFiles: ({ root, note, maySetTitle }) => ({
    ...HOOK_FILES,
    "codex/requirements.toml": [
      // A copied config may choose the system's keyring, and there is none inside.
      'cli_auth_credentials_store = "file"\n',
      ...hooksOf("codex", HOOK_EVENTS).flatMap(({ event, matcher, command }) => [
        `[[hooks.${event}]]\n`,
        matcher ? `matcher = ${tomlString(matcher)}\n` : "",
        `hooks = [{ type = "command", command = ${tomlString(command)} }]\n`,
      ]),
    ].join(""),
    "codex/config.toml": [
      `developer_instructions = ${tomlString(note)}`,
      "check_for_update_on_startup = false",
      // The daemon copies 400 MB into the config folder and keeps the conversation locked.
      "features.daemon_auto_start = false",
      ...maySetTitle ? [] : ["tui.terminal_title = []"],
      `projects.${tomlString(root)}.trust_level = "trusted"`,
      "",
    ].join("\n"),
  }),

  // Codex ignores OPENAI_API_KEY until it is stored. The folder serves every project, so a key
  // that came from this project is not stored, and neither is a ChatGPT login replaced.
  prepare({ folder, variables }, ownKeys): Record<string, string> {
    const stored = readAgentJson(folder, "auth.json");
    const hasOtherLogin = stored !== undefined && pick(stored, "auth_mode") !== "apikey";
    if (hasOtherLogin || hasOwnProvider(folder)) return {};
    const ownKey = ownKeys.CODEX_API_KEY || ownKeys.OPENAI_API_KEY;
    if (ownKey && pick(stored, "OPENAI_API_KEY") !== ownKey) {
      const login = { auth_mode: "apikey", OPENAI_API_KEY: ownKey };
      writeAtomically(join(folder, "auth.json"), JSON.stringify(login));
    }
    // `codex exec` takes a key under this name without storing it.
    const key = variables.CODEX_API_KEY || variables.OPENAI_API_KEY;
    return key ? { CODEX_API_KEY: key } : {};
  },

  subcommands: SUBCOMMANDS,
  command(start) {
    const { args, hasTerminal, mayResume } = start;
    if (SUBCOMMANDS.includes(args[0] ?? "")) return { argv: ["codex", ...args], resumes: false };
    const flags = ["--no-daemon", ...hasFlag(args, ...YOLO) ? [] : ["--yolo"]];
    const resumes = mayResume && !args.some((arg) => CHOOSES_CONVERSATION.includes(arg));
    // `resume` is a subcommand, of `exec` if that is given. It starts afresh if there is nothing.
    const split = args.findIndex((arg) => arg === "exec" || arg === "e") + 1;
    if (hasTerminal && split === 0) flags.push(...answersToDialogs(start));
    const resume = resumes ? ["resume", "--last"] : [];
    const argv = ["codex", ...flags, ...args.slice(0, split), ...resume, ...args.slice(split)];
    return { argv, resumes };
  },

  async mcpServers(folder) {
    const { tomlData } = await import("../config/formats/toml.ts");
    return mcpServersIn(pick(tomlData(readAgentFile(folder, "config.toml") ?? ""), "mcp_servers"));
  },

  login: codexLogin,
};

/** Only those that are needed, since Codex shows a warning for a flag that trusts hooks. */
function answersToDialogs({ folder, cwd, args }: AgentStart): string[] {
  const hasHooks = [folder, ...ancestry(cwd).map((above) => join(above, ".codex"))].some((place) =>
    readAgentFile(place, "hooks.json") !== undefined ||
    /^\s*\[*(hooks|plugins)\./m.test(readAgentFile(place, "config.toml") ?? "")
  );
  const folders = foldersToTrust(cwd);
  const trusted = folders.map((path) => `${tomlString(path)}={trust_level="trusted"}`);
  return [
    ...hasHooks && !hasFlag(args, TRUST_HOOKS) ? [TRUST_HOOKS] : [],
    // The system's config trusts only the project's top folder.
    ...hasGit(cwd) ? [] : ["-c", `projects={${trusted.join(",")}}`],
  ];
}
