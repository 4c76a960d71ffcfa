// @ts-check
// How each agent refreshes its login, and stores the result. Pure.

import { isToken, objectIn } from "./login-formats.mjs";

/** @import { Answer } from "./upstream.mjs" */
/** A token server's answer. @typedef {{ access_token: string } & Record<string, any>} Tokens */
/**
 * A client's id is public: it stands in the address of each login page.
 * @typedef {{
 *   tokenUrl: string, clientId: string, encoding: "json" | "form",
 *   renewed: (file: Record<string, any>, tokens: Tokens, now: number) => object
 * }} Provider
 */

/** By the key of the login's format. @type {Record<string, Provider>} */
export const PROVIDERS = {
  claude: {
    tokenUrl: "https://platform.claude.com/v1/oauth/token",
    clientId: "9d1c250a-e61b-44d9-88ed-5944d1962f5e",
    encoding: "json",
    renewed: (file, tokens, now) => ({
      ...file,
      claudeAiOauth: {
        ...file.claudeAiOauth,
        accessToken: tokens.access_token,
        refreshToken: tokens.refresh_token,
        expiresAt: expiry(now, tokens.expires_in),
        ...tokens.refresh_token_expires_in &&
          { refreshTokenExpiresAt: expiry(now, tokens.refresh_token_expires_in) },
        ...typeof tokens.scope === "string" && { scopes: tokens.scope.split(" ") },
      },
    }),
  },
  codex: {
    tokenUrl: "https://auth.openai.com/oauth/token",
    clientId: "app_EMoamEEZ73f0CkXaXp7hrann",
    encoding: "json",
    renewed: (file, { access_token, refresh_token, id_token }, now) => ({
      ...file,
      tokens: { ...file.tokens, access_token, refresh_token, ...id_token && { id_token } },
      last_refresh: new Date(now).toISOString(),
    }),
  },
  gemini: {
    tokenUrl: "https://oauth2.googleapis.com/token",
    clientId: "681255809395-oo8ft2oprdrnp9e3aqf6av3hmdib135j.apps.googleusercontent.com",
    encoding: "form",
    renewed: (file, { expires_in, ...tokens }, now) => ({
      ...file,
      ...tokens,
      expiry_date: expiry(now, expires_in),
    }),
  },
};

/** The standard's word for a refresh token that will never work again, and OpenAI's. */
const REFUSED = /^(invalid_grant|token_expired|(invalid_)?refresh_token(_[a-z]+)?)$/;

/** @type {(provider: Provider, refreshToken: string, secret?: string) => { method: string, headers: Record<string, string>, body: string }} */
export function refreshRequest({ clientId, encoding }, refreshToken, secret) {
  const fields = {
    grant_type: "refresh_token",
    refresh_token: refreshToken,
    client_id: clientId,
    ...secret && { client_secret: secret },
  };
  const [type, body] = encoding === "json"
    ? ["application/json", JSON.stringify(fields)]
    : ["application/x-www-form-urlencoded", `${new URLSearchParams(fields)}`];
  const headers = { "Content-Type": type, "Accept": "application/json", "User-Agent": "asylum" };
  return { method: "POST", headers, body };
}

/**
 * Undefined for a failure that may pass. A status alone proves no refusal, since a firewall in front
 * of the server sends the same ones.
 * @type {(answer: Answer, refreshToken: string) => Tokens | "refused" | undefined}
 */
export function outcomeOf({ status, body }, refreshToken) {
  const { error, access_token, refresh_token, ...rest } = objectIn(body) ?? {};
  if (status === 200 && isToken(access_token)) {
    // A server that does not rotate sends none.
    const next = isToken(refresh_token) ? refresh_token : refreshToken;
    return { ...rest, access_token, refresh_token: next };
  }
  const isRefused = [error, error?.code, error?.type].some((word) =>
    typeof word === "string" && REFUSED.test(word)
  );
  return isRefused && status >= 400 && status < 500 && status !== 429 ? "refused" : undefined;
}

/** An hour, if the server does not say. @type {(now: number, seconds: unknown) => number} */
function expiry(now, seconds) {
  return now + (Number(seconds) || 3600) * 1000;
}
