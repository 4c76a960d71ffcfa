// What each login file holds in the brokered folders. Pure.

import { isRecord, pick } from "../../agents/agent.ts";
import { KEY_ENTRY, KEY_SERVICE, KEYCHAIN_FILE } from "../broker/gemini-keychain.mjs";
import {
  type Account,
  dotenvLines,
  dotenvValue,
  FORMATS,
  githubSetting,
  objectIn,
} from "../broker/login-formats.mjs";
import { idTokenFor, NEVER, plainFields, type StandIn } from "./stand-ins.ts";

type Json = Record<string, unknown>;

export interface Sources {
  /** The file in the brokered folder, and in the real one. A missing file is empty. */
  own: string;
  real: string;
  /** For each stored login, by the key of its format. */
  held: Record<string, StandIn | undefined>;
}

export interface LoginFile {
  account: Account;
  file: string;
  /** The brokered file's text: `own` if that will do, and empty if the file is to go. */
  conceal(sources: Sources): string;
}

const CLAUDE_ACCOUNT = [
  ...["accountUuid", "emailAddress", "displayName", "billingType"],
  ...["organizationUuid", "organizationName", "organizationRole", "workspaceRole"],
];

export const LOGIN_FILES: LoginFile[] = [
  // The logins of MCP servers that were made inside are in this file too.
  json("claude", ".credentials.json", (own, { claudeAiOauth: login }, { claude }) => ({
    ...own,
    claudeAiOauth: claude && {
      accessToken: claude.placeholder,
      refreshToken: claude.refreshPlaceholder,
      expiresAt: NEVER,
      scopes: [pick(login, "scopes")].flat().filter((scope) => typeof scope === "string"),
      ...plainFields(login, ["subscriptionType", "rateLimitTier"]),
    },
  })),
  settings("claude", ".claude.json", (own, real, held) => {
    const key = held["claude/key"]?.placeholder;
    const account = plainFields(real.oauthAccount, CLAUDE_ACCOUNT);
    const isAnother = ["accountUuid", "organizationUuid"]
      .some((id) => account[id] && account[id] !== pick(own.oauthAccount, id));
    return {
      ...own,
      primaryApiKey: key,
      ...(held.claude || key) && isAnother && { oauthAccount: account },
    };
  }),
  settings("claude", "settings.json", (own, _real, held) => {
    const keys = keysOf("claude", "settings.json", held);
    const hasEnv = isRecord(own.env) || Object.values(keys).some(Boolean);
    return hasEnv ? { ...own, env: { ...isRecord(own.env) && own.env, ...keys } } : own;
  }),

  json("codex", "auth.json", (_own, { tokens }, { codex, "codex/key": key }) => {
    if (!codex) return key ? { auth_mode: "apikey", OPENAI_API_KEY: key.placeholder } : {};
    return {
      auth_mode: "chatgpt",
      OPENAI_API_KEY: null,
      tokens: {
        id_token: idTokenFor(pick(tokens, "id_token"), codex),
        access_token: codex.placeholder,
        refresh_token: codex.refreshPlaceholder,
        ...plainFields(tokens, ["account_id"]),
      },
      last_refresh: new Date(NEVER).toISOString(),
    };
  }),
  dotenv("codex"),

  json("gemini", "oauth_creds.json", (_own, real, { gemini }) => {
    if (!gemini) return {};
    return {
      access_token: gemini.placeholder,
      refresh_token: gemini.refreshPlaceholder,
      expiry_date: NEVER,
      ...plainFields(real, ["scope", "token_type"]),
    };
  }),
  json("gemini", "google_accounts.json", (_own, { active }, { gemini }) => {
    return gemini && typeof active === "string" ? { active, old: [] } : {};
  }),
  json("gemini", KEYCHAIN_FILE, (own, _real, { "gemini/key": key }) => {
    const token = key && { accessToken: key.placeholder, tokenType: "ApiKey" };
    const entry = JSON.stringify({ serverName: KEY_ENTRY, token, updatedAt: 0 });
    return { ...own, [KEY_SERVICE]: token && { [KEY_ENTRY]: entry } };
  }),
  // A Google login needs its project, and the copy of the settings leaves the whole file out.
  dotenv("gemini", ["GOOGLE_CLOUD_PROJECT", "GOOGLE_CLOUD_PROJECT_ID", "GOOGLE_CLOUD_LOCATION"]),

  {
    account: "github",
    file: "hosts.yml",
    conceal({ real, held: { github } }) {
      if (!github) return "";
      const user = githubSetting(real, "user")?.match(/^[\w-]+$/)?.[0] ?? "x-access-token";
      return [
        "github.com:",
        "    users:",
        `        "${user}":`,
        `            oauth_token: ${github.placeholder}`,
        `    git_protocol: ${githubSetting(real, "git_protocol") === "ssh" ? "ssh" : "https"}`,
        `    user: "${user}"`,
        `    oauth_token: ${github.placeholder}`,
        "",
      ].join("\n");
    },
  },
];

type Edit = (own: Json, real: Json, held: Sources["held"]) => Json;

/** A file that is there for logins, and goes when it has none. */
function json(account: Account, file: string, edit: Edit): LoginFile {
  return {
    account,
    file,
    conceal(sources) {
      const own = objectIn(sources.own);
      const text = textOf(edit(own ?? {}, objectIn(sources.real) ?? {}, sources.held));
      if (text === "{}") return "";
      return text === textOf(own) ? sources.own : text;
    },
  };
}

/** A file that holds more. If it is damaged, it is the agent's to report or restore. */
function settings(account: Account, file: string, edit: Edit): LoginFile {
  return {
    account,
    file,
    conceal(sources) {
      const own = objectIn(sources.own || "{}");
      if (!own) return sources.own;
      const text = textOf(edit(own, objectIn(sources.real) ?? {}, sources.held));
      return text === textOf(own) ? sources.own : text;
    },
  };
}

function dotenv(account: Account, copied: string[] = []): LoginFile {
  return {
    account,
    file: ".env",
    conceal({ own, real, held }) {
      const keys = [
        ...Object.entries(keysOf(account, ".env", held)),
        ...copied.map((name) => [name, dotenvValue(real, name)] as const).filter(([, set]) => set),
      ];
      if (keys.every(([name, key]) => dotenvValue(own, name) === key)) return own;
      const rest = own.replace(dotenvLines(keys.map(([name]) => name)), "");
      const lines = keys.map(([name, key]) => key ? `${name}=${key}\n` : "");
      return rest.replace(/[^\n]$/, "$&\n") + lines.join("");
    },
  };
}

/** The placeholder, if any, for each key variable that the file can set. */
function keysOf(account: Account, file: string, held: Sources["held"]) {
  return Object.fromEntries(
    formatsIn({ account, file }).map(([id, { variable }]) => [variable!, held[id]?.placeholder]),
  );
}

export function formatsIn({ account, file }: Pick<LoginFile, "account" | "file">) {
  return Object.entries(FORMATS).filter(([, format]) =>
    format.account === account && format.file === file
  );
}

function textOf(data: Json | undefined): string {
  return JSON.stringify(data, null, 2);
}
