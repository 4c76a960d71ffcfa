// @ts-check
// Finds each stored login in the text of its file. Pure: the host and the broker both read with it.

import { KEY_ENTRY, KEY_SERVICE, KEYCHAIN_FILE } from "./gemini-keychain.mjs";

/** `expiresAt` is in milliseconds. @typedef {{ token: string, refreshToken?: string, expiresAt?: number }} Login */
/** @typedef {"claude" | "codex" | "gemini" | "github"} Account */
/**
 * `variable` is set for a key: it is the variable that could hold the same key.
 * @typedef {{
 *   name: string, account: Account, file: string, variable?: string,
 *   read: (text: string) => Login | undefined
 * }} Format
 */

/** Some agents keep their state in the same file. */
export const LOGIN_FILE_LIMIT = 32 * 1024 * 1024;

const TOKEN = /^[!-~]{1,16384}$/;

/** Grants name a login by its key here, so keys must stay as they are. @type {Record<string, Format>} */
export const FORMATS = {
  "claude": {
    name: "claude's login",
    account: "claude",
    file: ".credentials.json",
    read(text) {
      const { accessToken, refreshToken, expiresAt } = objectIn(text)?.claudeAiOauth ?? {};
      return login(accessToken, refreshToken, expiresAt);
    },
  },
  "claude/key": {
    name: "claude's API key",
    account: "claude",
    file: ".claude.json",
    variable: "ANTHROPIC_API_KEY",
    read: (text) =>
      text.includes("primaryApiKey") ? login(objectIn(text)?.primaryApiKey) : undefined,
  },
  ...variablesIn(
    "claude",
    "settings.json",
    ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN", "CLAUDE_CODE_OAUTH_TOKEN"],
    (text, name) => objectIn(text)?.env?.[name],
  ),

  "codex": {
    name: "codex's login",
    account: "codex",
    file: "auth.json",
    read(text) {
      const auth = objectIn(text);
      if (codexMode(auth) !== "chatgpt") return undefined;
      const { access_token, refresh_token } = auth?.tokens ?? {};
      const { exp } = claimsOf(access_token);
      return login(access_token, refresh_token, typeof exp === "number" && exp * 1000);
    },
  },
  "codex/key": {
    name: "codex's API key",
    account: "codex",
    file: "auth.json",
    variable: "OPENAI_API_KEY",
    read(text) {
      const auth = objectIn(text);
      return codexMode(auth) === "apikey" ? login(auth?.OPENAI_API_KEY) : undefined;
    },
  },
  ...variablesIn("codex", ".env", ["OPENAI_API_KEY"], dotenvValue),

  "gemini": {
    name: "gemini's login",
    account: "gemini",
    file: "oauth_creds.json",
    read(text) {
      const { access_token, refresh_token, expiry_date } = objectIn(text) ?? {};
      return login(access_token, refresh_token, expiry_date);
    },
  },
  "gemini/key": {
    name: "gemini's API key",
    account: "gemini",
    file: KEYCHAIN_FILE,
    variable: "GEMINI_API_KEY",
    read: (decrypted) =>
      login(objectIn(objectIn(decrypted)?.[KEY_SERVICE]?.[KEY_ENTRY])?.token?.accessToken),
  },
  ...variablesIn("gemini", ".env", ["GEMINI_API_KEY", "GOOGLE_API_KEY"], dotenvValue),

  "github": {
    name: "the GitHub login",
    account: "github",
    file: "hosts.yml",
    read: (text) => login(githubSetting(text, "oauth_token")),
  },
};

/** The file in the broker's state that holds the SHA-256 of a refused refresh token. @type {(account: Account) => string} */
export const refusalFile = (account) => `${account}.refused`;

/** Is there for as long as a refresh of the login at `path` runs. @type {(path: string) => string} */
export const replacementOf = (path) => `${path}.asylum-new`;

/** Undefined unless the text is a JSON object. @type {(text: string) => Record<string, any> | undefined} */
export function objectIn(text) {
  try {
    const data = JSON.parse(text);
    return data && typeof data === "object" && !Array.isArray(data) ? data : undefined;
  } catch {
    return undefined;
  }
}

/** Whether it can stand in a header. @param {unknown} value @returns {value is string} */
export function isToken(value) {
  return typeof value === "string" && TOKEN.test(value);
}

/** None, for what is no JWT. @type {(token: unknown) => Record<string, any>} */
export function claimsOf(token) {
  try {
    const [, payload = ""] = /** @type {string} */ (token).split(".");
    const bytes = Uint8Array.from(
      atob(payload.replaceAll("-", "+").replaceAll("_", "/")),
      (byte) => byte.charCodeAt(0),
    );
    return objectIn(new TextDecoder().decode(bytes)) ?? {};
  } catch {
    return {};
  }
}

/** Matches each line of a `.env` that sets one of `names`. @type {(names: string[]) => RegExp} */
export function dotenvLines(names) {
  return new RegExp(`^[ \\t\\uFEFF]*(?:export )?(?:${names.join("|")})[ \\t]*=(.*)\\r?\\n?`, "gm");
}

/** For values of one word. @type {(text: string, name: string) => string | undefined} */
export function dotenvValue(text, name) {
  return firstWord([...text.matchAll(dotenvLines([name]))].at(-1)?.[1]);
}

/**
 * A setting of github.com's active account, in the layout that gh writes. The broker has no YAML parser.
 * @type {(text: string, key: string) => string | undefined}
 */
export function githubSetting(text, key) {
  const lines = text.split(/\r?\n/).filter((line) => !/^\s*(#|$)/.test(line));
  const start = lines.findIndex((line) => /^["']?github\.com["']?:\s*$/.test(line)) + 1;
  const indent = start > 0 && lines[start]?.match(/^ +/)?.[0];
  if (!indent) return undefined;
  const prefix = `${indent}${key}:`;
  const line = lines.slice(start).find((line) => line.startsWith(prefix) || line[0] !== " ");
  return line?.startsWith(prefix) ? firstWord(line.slice(prefix.length)) : undefined;
}

/** @type {(text?: string) => string | undefined} */
function firstWord(text) {
  return text?.match(/^\s*["'`]?([^\s"'`#]+)/)?.[1];
}

/** Early releases of Codex stored no mode. @type {(auth?: Record<string, any>) => unknown} */
function codexMode(auth) {
  return auth?.auth_mode ?? (auth?.OPENAI_API_KEY ? "apikey" : "chatgpt");
}

/** @type {(token: unknown, refreshToken?: unknown, expiresAt?: unknown) => Login | undefined} */
function login(token, refreshToken, expiresAt) {
  if (!isToken(token)) return undefined;
  return {
    token,
    ...isToken(refreshToken) && { refreshToken },
    ...typeof expiresAt === "number" && { expiresAt },
  };
}

/**
 * @param {Account} account @param {string} file @param {string[]} variables
 * @param {(text: string, name: string) => unknown} valueIn
 * @returns {Record<string, Format>}
 */
function variablesIn(account, file, variables, valueIn) {
  return Object.fromEntries(variables.map((variable) => [`${account}/${variable}`, {
    name: `${variable} in ${account}'s ${file}`,
    account,
    file,
    variable,
    read: (/** @type {string} */ text) => login(valueIn(text, variable)),
  }]));
}
