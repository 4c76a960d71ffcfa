// The variables that are known to hold a token, and whose they are.

import { claudeLogin } from "../agents/claude-login.ts";
import { codexLogin } from "../agents/codex-login.ts";
import { geminiLogin } from "../agents/gemini-login.ts";
import type { Credentials } from "../config/settings.ts";
import { GITHUB_HOSTS, GITHUB_KEYS } from "./github.ts";

interface Vendor {
  keys: string[];
  hosts: string[];
  /** The variable that names another address for its API. */
  baseUrl?: string;
}

export const VENDORS: Vendor[] = [
  {
    keys: claudeLogin.keys,
    hosts: ["api.anthropic.com"],
    baseUrl: "ANTHROPIC_BASE_URL",
  },
  {
    keys: codexLogin.keys,
    hosts: ["api.openai.com", "chatgpt.com"],
    baseUrl: "OPENAI_BASE_URL",
  },
  {
    keys: geminiLogin.keys,
    hosts: ["generativelanguage.googleapis.com", "aiplatform.googleapis.com"],
    baseUrl: "GOOGLE_GEMINI_BASE_URL",
  },
  { keys: GITHUB_KEYS, hosts: GITHUB_HOSTS },
];

/** Those of the variables' `names` that stand for a token. */
export function keyNames(names: string[], { hosts }: Credentials): string[] {
  const known = new Set([...VENDORS.flatMap(({ keys }) => keys), ...Object.keys(hosts)]);
  return names.filter((name) => known.has(name));
}
