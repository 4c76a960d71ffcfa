// Why a stored login will not work under `credentials: outside`.

import { attempt } from "../../host/errors.ts";
import { readText } from "../../host/files.ts";
import type { Advice } from "../../host/finding.ts";
import { sha256 } from "../../host/hash.ts";
import type { Host } from "../../host/host.ts";
import { join } from "../../host/paths.ts";
import { KEYCHAIN_FILE } from "../broker/gemini-keychain.mjs";
import {
  dotenvValue,
  type Format,
  type Login,
  objectIn,
  refusalFile,
} from "../broker/login-formats.mjs";
import { brokerState } from "../folders.ts";
import type { LoginFile } from "./concealed.ts";
import type { Contents } from "./folders.ts";

/** The address that a file sets for the keys beside it. */
const BASE_URLS: Record<string, (text: string) => [variable: string, value: unknown]> = {
  "claude/settings.json": (text) => ["ANTHROPIC_BASE_URL", objectIn(text)?.env?.ANTHROPIC_BASE_URL],
  "gemini/.env": (text) => ["GOOGLE_GEMINI_BASE_URL", dotenvValue(text, "GOOGLE_GEMINI_BASE_URL")],
};

export async function refusalOf(
  host: Host,
  { name, account }: Format,
  { refreshToken }: Login,
): Promise<Advice | undefined> {
  if (!refreshToken) return undefined;
  const refused = attempt(() => readText(join(brokerState(host), refusalFile(account))));
  if (!refused || refused !== await sha256(refreshToken)) return undefined;
  return { detail: `${name} has expired or was revoked.`, fix: `Run \`asylum login ${account}\`.` };
}

/** `text` is that of the key's own file. */
export function strayAddress(
  { name, account, file }: Format,
  text: string,
  origins: string[],
): Advice | undefined {
  const [variable, value] = BASE_URLS[`${account}/${file}`]?.(text) ?? [];
  const url = typeof value === "string" && URL.parse(value);
  if (!url || origins.includes(url.origin)) return undefined;
  return {
    detail:
      `${name} is for ${url.host}, which gets only a placeholder: sandboxes can write that file.`,
    fix: `If you trust that address, set ${variable} on the host too.`,
  };
}

/** For a file in which no login was found. */
export function unknownKind({ account, file }: LoginFile, real: Contents): Advice | undefined {
  // These hold other things too, so only one that cannot be read at all is a sign.
  const isShared = [".credentials.json", KEYCHAIN_FILE].includes(file);
  const isSign = isShared ? !objectIn(real.text) : ["auth.json", "oauth_creds.json"].includes(file);
  if (!real.exists || !isSign) return undefined;
  return {
    detail: `${account}'s ${file} holds no login that \`credentials: outside\` can use.`,
    fix: `Run \`asylum login ${account}\`, or \`asylum logout ${account}\` to remove it.`,
  };
}
