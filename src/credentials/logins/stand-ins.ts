// The placeholders of a stored login. Pure.
//
// All sandboxes under `outside` share one set of files, but each has a broker of its own. So a
// placeholder must not change with a refresh, or the launch that writes it would break the others.

import { isRecord } from "../../agents/agent.ts";
import { bytesOf } from "../../host/text.ts";
import { claimsOf, type Login } from "../broker/login-formats.mjs";
import type { Placeholders } from "../placeholder.ts";

export interface StandIn {
  placeholder: string;
  refreshPlaceholder?: string;
}

/** When every placeholder expires, in milliseconds. */
export const NEVER = Date.UTC(2100, 0);

/** The start and a fixed length of an access token, and of a refresh token. */
const SHAPES: Record<string, [string, string]> = {
  claude: ["sk-ant-oat01-".padEnd(108), "sk-ant-ort01-".padEnd(108)],
  codex: ["".padEnd(86), "rt_".padEnd(90)],
  gemini: ["ya29.".padEnd(253), "1//".padEnd(103)],
};

const OPENAI_CLAIMS = "https://api.openai.com/auth";
const WHO = ["chatgpt_account_id", "chatgpt_account_user_id", "chatgpt_user_id", "user_id"];
const PLAN = ["chatgpt_plan_type", "chatgpt_account_is_fedramp"];

export async function standInFor(
  id: string,
  { token }: Login,
  placeholders: Placeholders,
): Promise<StandIn> {
  const [access = token, refresh] = SHAPES[id] ?? [];
  const word = await placeholders(access, id);
  if (!refresh) return { placeholder: word };
  return {
    placeholder: id === "codex" ? jwt({ [OPENAI_CLAIMS]: openaiClaims(token, WHO) }, word) : word,
    refreshPlaceholder: await placeholders(refresh, `${id} refresh`),
  };
}

/** Codex reads the user's address and plan from it. */
export function idTokenFor(real: unknown, { placeholder }: StandIn): string {
  const claims = claimsOf(real);
  return jwt({
    ...plainFields({ ...claims["https://api.openai.com/profile"], ...claims }, ["email"]),
    [OPENAI_CLAIMS]: openaiClaims(real, [...WHO, ...PLAN]),
  }, placeholder.split(".").at(-1)!);
}

/** Those of `names` that hold a word or a flag. A list of what is wanted lets no new token along. */
export function plainFields(data: unknown, names: string[]): Record<string, string | boolean> {
  return Object.fromEntries(names.flatMap((name) => {
    const value = isRecord(data) ? data[name] : undefined;
    return typeof value === "string" || typeof value === "boolean" ? [[name, value]] : [];
  }));
}

function openaiClaims(token: unknown, names: string[]) {
  return plainFields(claimsOf(token)[OPENAI_CLAIMS], names);
}

function jwt(claims: object, signature: string): string {
  const parts = [{ alg: "RS256", typ: "JWT" }, { ...claims, exp: NEVER / 1000 }].map((part) =>
    bytesOf(JSON.stringify(part)).toBase64({ alphabet: "base64url", omitPadding: true })
  );
  return [...parts, signature].join(".");
}
