import { list, realPath, writeAtomically } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { parseJson } from "../host/state.ts";
import {
  type Agent,
  foldersToTrust,
  hasFlag,
  isRecord,
  mcpServersIn,
  pick,
  readAgentFile,
  readAgentJson,
} from "./agent.ts";
import { claudeLogin, subscriptionIn } from "./claude-login.ts";
import { HOOK_FILES, hookSettings } from "./hooks.ts";

const CHOOSES_CONVERSATION = ["-c", "--continue", "-r", "--resume", "--session-id", "--from-pr"];
const SUBCOMMANDS = ["auth", "doctor", "install", "mcp", "plugin", "setup-token", "update"];

/** The records that say how a conversation began come early in its file. */
const HEAD_SIZE = 1024 * 1024;

export const claude: Agent = {
  name: "claude",
  mountPoint: (home) => join(home, ".claude"),
  hostConfig: ({ home, env }) =>
    env.CLAUDE_CONFIG_DIR
      ? { folder: env.CLAUDE_CONFIG_DIR }
      : { folder: join(home, ".claude"), files: [join(home, ".claude.json")] },
  keys: [...claudeLogin.keys, "ANTHROPIC_BASE_URL"],
  hosts: ["api.anthropic.com", "platform.claude.com", "claude.ai", "claude.com"],

  variables: (home, { features }) => ({
    // This moves .claude.json into the folder too. Mounted alone, it would break on rename.
    CLAUDE_CONFIG_DIR: join(home, ".claude"),
    IS_SANDBOX: "1",
    CLAUDE_CODE_SANDBOXED: "1",
    DISABLE_AUTOUPDATER: "1",
    DISABLE_INSTALLATION_CHECKS: "1",
    ...features.allowAgentTerminalTitle ? {} : { CLAUDE_CODE_DISABLE_TERMINAL_TITLE: "1" },
  }),

  systemFiles: ({ note }) => ({
    ...HOOK_FILES,
    "claude-code/CLAUDE.md": note,
    "claude-code/managed-settings.json": JSON.stringify({
      skipDangerousModePermissionPrompt: true,
      hooks: hookSettings("claude", {
        SessionStart: "ready",
        UserPromptSubmit: "begin",
        // Also for its questions and plans. Notification would repeat them, and report idleness.
        PermissionRequest: "ask",
        Elicitation: "ask",
        PostToolUse: { step: "answer", tools: "AskUserQuestion|ExitPlanMode" },
        ElicitationResult: "answer",
        Stop: "end",
        StopFailure: "end",
      }),
    }),
  }),

  prepare({ folder, cwd, variables }) {
    const state = parseJson(readAgentFile(folder, ".claude.json") ?? "{}");
    // Claude has backups of a damaged file, and restores them better than we could.
    if (!isRecord(state)) return;
    // If there is also a login, the key is not pre-approved: the user chooses which is billed.
    const key = subscriptionIn(folder) ? undefined : variables.ANTHROPIC_API_KEY;
    const answered = withDialogsAnswered(state, key, foldersToTrust(cwd));
    if (JSON.stringify(answered) === JSON.stringify(state)) return;
    writeAtomically(join(folder, ".claude.json"), JSON.stringify(answered, null, 2));
  },

  subcommands: SUBCOMMANDS,
  command({ folder, cwd, args, hasTerminal, mayResume, name }) {
    if (SUBCOMMANDS.includes(args[0] ?? "")) return { argv: ["claude", ...args], resumes: false };
    const interactive = hasTerminal && !hasFlag(args, "-p", "--print");
    const userChooses = hasFlag(args, ...CHOOSES_CONVERSATION);
    const resumes = mayResume && !userChooses && hasConversation(folder, cwd, interactive);
    // With --continue, --name would rename the old conversation.
    const naming = name && !userChooses && !hasFlag(args, "-n", "--name") ? [`--name=${name}`] : [];
    const flags = ["--dangerously-skip-permissions", ...resumes ? ["--continue"] : naming];
    return { argv: ["claude", ...flags, ...args], resumes };
  },

  mcpServers(folder, root) {
    const state = readAgentJson(folder, ".claude.json");
    return [state, pick(state, "projects", root)].flatMap((s) =>
      mcpServersIn(pick(s, "mcpServers"))
    );
  },

  login: claudeLogin,
};

function trusted(project: unknown) {
  // The question is whether CLAUDE.md may import files from outside the working folder.
  const isAnswered = pick(project, "hasClaudeMdExternalIncludesWarningShown") === true;
  return {
    ...isRecord(project) && project,
    hasTrustDialogAccepted: true,
    ...!isAnswered &&
      { hasClaudeMdExternalIncludesApproved: true, hasClaudeMdExternalIncludesWarningShown: true },
  };
}

export function withDialogsAnswered(
  state: Record<string, unknown>,
  apiKey: string | undefined,
  folders: string[],
) {
  const projects = isRecord(state.projects) ? { ...state.projects } : {};
  for (const folder of folders) projects[folder] = trusted(projects[folder]);
  const answers = (verdict: string): unknown[] => {
    const keys = pick(state, "customApiKeyResponses", verdict);
    return Array.isArray(keys) ? keys : [];
  };
  const [approved, rejected] = [answers("approved"), answers("rejected")];
  const ending = apiKey?.slice(-20);
  const isNew = ending && !approved.includes(ending) && !rejected.includes(ending);
  return {
    ...state,
    hasCompletedOnboarding: true,
    hasSeenAutoDefaultNudge: true,
    projects,
    ...isNew ? { customApiKeyResponses: { approved: [...approved, ending], rejected } } : {},
  };
}

/** The name of the folder in which Claude keeps the conversations held in `cwd`. */
export function conversationFolder(cwd: string): string {
  const name = cwd.replace(/[^A-Za-z0-9]/g, "-");
  if (name.length <= 200) return name;
  const hash = cwd.split("").reduce((sum, unit) => (sum * 31 + unit.charCodeAt(0)) | 0, 0);
  return `${name.slice(0, 200)}-${Math.abs(hash).toString(36)}`;
}

/** Interactively, `--continue` fails unless an interactive conversation was held in this folder. */
function isResumable(records: string, cwd: string, interactive: boolean): boolean {
  const first = records.split("\n").values().map(parseJson).find((r) => pick(r, "entrypoint"));
  return pick(first, "cwd") === cwd && (!interactive || pick(first, "entrypoint") === "cli");
}

function hasConversation(folder: string, cwd: string, interactive: boolean): boolean {
  const conversations = join(folder, "projects", conversationFolder(cwd));
  if (realPath(conversations) !== conversations) return false;
  return list(conversations).some(({ name, isFile }) =>
    isFile && name.endsWith(".jsonl") &&
    isResumable(head(join(conversations, name)), cwd, interactive)
  );
}

function head(path: string): string {
  using file = Deno.openSync(path);
  const bytes = new Uint8Array(HEAD_SIZE);
  return new TextDecoder().decode(bytes.subarray(0, file.readSync(bytes) ?? 0));
}
