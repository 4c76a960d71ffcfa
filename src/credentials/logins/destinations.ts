// Where each stored login may go. Pure.

import type { Routes } from "../../plan/plan.ts";
import { FORMATS } from "../broker/login-formats.mjs";
import { PROVIDERS } from "../broker/oauth.mjs";
import { GITHUB_HOSTS } from "../github.ts";

/** Google's token also opens all of Google Cloud, so it goes to Code Assist alone. */
const SUBSCRIPTIONS: Record<string, string[]> = {
  claude: ["https://api.anthropic.com", "https://mcp-proxy.anthropic.com"],
  codex: ["https://chatgpt.com"],
  gemini: ["https://cloudcode-pa.googleapis.com"],
};

/** By login. Only the broker's own refresh takes a token there. */
export const TOKEN_ORIGINS: Record<string, string> = Object.fromEntries(
  Object.entries(PROVIDERS).map(([id, { tokenUrl }]) => [id, new URL(tokenUrl).origin]),
);

/** Where the agents' logins go, token endpoints included. */
export const LOGIN_ORIGINS: string[] = [
  ...Object.values(SUBSCRIPTIONS).flat(),
  ...Object.values(TOKEN_ORIGINS),
];

export function originsOf(id: string, { variables }: Routes): string[] {
  if (id === "github") return GITHUB_HOSTS.map((name) => `https://${name}`);
  // Claude sends a subscription's token to its base URL, as it does the long-lived one.
  const variable = id === "claude" ? "CLAUDE_CODE_OAUTH_TOKEN" : FORMATS[id]?.variable;
  return [...new Set([...variables[variable ?? ""] ?? [], ...SUBSCRIPTIONS[id] ?? []])];
}
