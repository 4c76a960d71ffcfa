// Stored logins as the agents write them, with the token server's dummy tokens.

import { tokensOf } from "./token-server.mjs";

export const LOGIN_FILE = {
  claude: "claude/.credentials.json",
  codex: "codex/auth.json",
  gemini: "gemini/oauth_creds.json",
};

/** The text of a login's file after `count` refreshes. */
export function loginText(account, count = 0, expiresAt = Date.now() + 3600_000) {
  const tokens = tokensOf(account, count, expiresAt);
  const files = {
    claude: {
      claudeAiOauth: {
        accessToken: tokens.access_token,
        refreshToken: tokens.refresh_token,
        expiresAt,
        scopes: ["user:inference", "user:profile"],
        subscriptionType: "max",
      },
      mcpOAuth: { tracker: { accessToken: "dummyRealToken-mcp" } },
    },
    codex: {
      auth_mode: "chatgpt",
      OPENAI_API_KEY: null,
      tokens: { ...tokens, account_id: "acct" },
      last_refresh: "2020-01-01T00:00:00Z",
    },
    gemini: {
      ...tokens,
      id_token: "dummyRealToken-id",
      token_type: "Bearer",
      expiry_date: expiresAt,
    },
  };
  return JSON.stringify(files[account]);
}

/** Gemini's keychain file with a typed-in key, encrypted as in a sandbox of `user`. */
export async function keychainText(key, user) {
  const { createCipheriv, randomBytes, scryptSync } = await import("node:crypto");
  const token = { accessToken: key, tokenType: "ApiKey" };
  const entry = JSON.stringify({ serverName: "default-api-key", token });
  const text = JSON.stringify({ "gemini-cli-api-key": { "default-api-key": entry } });
  const secret = scryptSync("gemini-cli-oauth", `asylum-${user}-gemini-cli`, 32);
  const iv = randomBytes(12);
  const cipher = createCipheriv("aes-256-gcm", secret, iv);
  const body = cipher.update(text, "utf8", "hex") + cipher.final("hex");
  return `${iv.toString("hex")}:${cipher.getAuthTag().toString("hex")}:${body}`;
}
