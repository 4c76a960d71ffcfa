import { join } from "../host/paths.ts";
import { type Agent, hasFlag, mcpServersIn, pick, readAgentJson } from "./agent.ts";
import { answerDialogs } from "./gemini-dialogs.ts";
import { AUTH_TYPES, authOverride, geminiLogin, readAuth } from "./gemini-login.ts";
import { HOOK_FILES, hookSettings } from "./hooks.ts";

const SUBCOMMANDS = ["mcp", "extensions", "skills", "hooks"];
const KEY_DEFAULTS = "gemini-cli/system-defaults-with-key.json";

/** System settings beat the user's and the project's, so each way to log in has a set. */
const settingsFor = (authType: string) => `gemini-cli/settings-${authType}.json`;

export const gemini: Agent = {
  name: "gemini",
  mountPoint: (home) => join(home, ".gemini"),
  hostConfig: ({ home, env }) => ({ folder: join(env.GEMINI_CLI_HOME || home, ".gemini") }),
  keys: [...geminiLogin.keys, "GOOGLE_GEMINI_BASE_URL", "GOOGLE_CLOUD_PROJECT"],
  hosts: [
    ...["generativelanguage", "cloudcode-pa", "aiplatform", "oauth2", "www"]
      .map((name) => `${name}.googleapis.com`),
  ],

  variables: (_home, _config, keys) => ({
    GEMINI_CLI_TRUST_WORKSPACE: "true",
    NO_BROWSER: "true",
    // Gemini asks how to log in even when it has a key, unless a setting says so.
    ...keys.GEMINI_API_KEY ? { GEMINI_CLI_SYSTEM_DEFAULTS_PATH: `/etc/${KEY_DEFAULTS}` } : {},
  }),

  systemFiles: ({ note, maySetTitle }) => ({
    ...HOOK_FILES,
    "gemini-cli/note/GEMINI.md": note,
    "gemini-cli/settings.json": systemSettings(maySetTitle),
    ...Object.fromEntries(
      Object.values(AUTH_TYPES).map((
        type,
      ) => [settingsFor(type), systemSettings(maySetTitle, type)]),
    ),
    [KEY_DEFAULTS]: JSON.stringify({ security: { auth: { selectedType: AUTH_TYPES.key } } }),
  }),

  async prepare(start): Promise<Record<string, string>> {
    await answerDialogs(start);
    const { folder, variables } = start;
    const type = authOverride(readAuth(folder, variables));
    if (!type || variables.GEMINI_CLI_SYSTEM_SETTINGS_PATH) return {};
    return { GEMINI_CLI_SYSTEM_SETTINGS_PATH: `/etc/${settingsFor(type)}` };
  },

  subcommands: SUBCOMMANDS,
  command({ folder, cwd, args, mayResume }) {
    if (SUBCOMMANDS.includes(args[0] ?? "")) return { argv: ["gemini", ...args], resumes: false };
    const resumes = mayResume && !hasFlag(args, "-r", "--resume", "--session-id") &&
      pick(readAgentJson(folder, "projects.json"), "projects", cwd) !== undefined;
    const yolo = hasFlag(args, "-y", "--yolo", "--approval-mode") ? [] : ["--yolo"];
    return {
      argv: ["gemini", ...yolo, ...resumes ? ["--resume", "latest"] : [], ...args],
      resumes,
    };
  },

  mcpServers: (folder) => mcpServersIn(pick(readAgentJson(folder, "settings.json"), "mcpServers")),

  login: geminiLogin,
};

function systemSettings(maySetTitle: boolean, selectedType?: string): string {
  return JSON.stringify({
    general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
    context: {
      includeDirectories: ["/etc/gemini-cli/note"],
      loadMemoryFromIncludeDirectories: true,
    },
    // GEMINI_CLI_TRUST_WORKSPACE does not cover included folders, such as the note's.
    security: { folderTrust: { enabled: false }, ...selectedType && { auth: { selectedType } } },
    // In an editor's terminal it would offer to connect to the editor, which is out of reach.
    ide: { hasSeenNudge: true },
    tools: { sandbox: false },
    hooks: hookSettings("gemini", {
      SessionStart: "ready",
      BeforeAgent: "begin",
      // Its only notification is of a tool that waits for the user.
      Notification: "ask",
      AfterTool: { step: "answer", tools: "^(ask_user|exit_plan_mode)$" },
      AfterAgent: "end",
    }),
    // Its footer would say "no sandbox", meaning its own.
    ui: { footer: { hideSandboxStatus: true }, ...!maySetTitle && { hideWindowTitle: true } },
  });
}
