// @ts-check
// Answers in the place of the servers that hand out tokens, so that none reaches the sandbox. Pure.

import { FORMATS, objectIn } from "./login-formats.mjs";
import { PROVIDERS } from "./oauth.mjs";

/** @import { IncomingHttpHeaders } from "node:http" */
/** @import { Grant } from "../grant.ts" */
/** @import { Answer } from "./upstream.mjs" */
/** Undefined passes the request on. @typedef {(body: string, headers: IncomingHttpHeaders) => Answer | undefined} Endpoint */

const GH_CLIENT_ID = "178c6fc778ccc68e1d6a";
const TEN_YEARS_S = 10 * 365 * 24 * 3600;

/**
 * By login, the addresses that give, describe or revoke a token. With a `clientId`, other programs
 * use them too, and only that client's requests are answered.
 * @type {Record<string, { paths: RegExp, clientId?: string }>}
 */
const ENDPOINTS = {
  claude: { paths: /^\/(v1\/oauth\/token|api\/oauth\/claude_cli\/create_api_key)/ },
  codex: { paths: /^\/(oauth\/(token|revoke)|api\/accounts\/deviceauth)/ },
  gemini: { paths: /^\/(token|revoke)/, clientId: PROVIDERS.gemini?.clientId },
  github: { paths: /^\/login\/(device\/code|oauth\/access_token)/, clientId: GH_CLIENT_ID },
};

/** `grants` are those for the origin of `url`. @type {(grants: Grant[], url: URL) => Endpoint | undefined} */
export function tokenEndpointOf(grants, url) {
  const path = plainPath(url);
  const grant = grants.find(({ login = "" }) => ENDPOINTS[login]?.paths.test(path));
  if (!grant) return undefined;
  const { login = "" } = grant;
  return (body, { authorization = "" }) => {
    const fields = {
      ...Object.fromEntries(url.searchParams),
      ...objectIn(body) ?? Object.fromEntries(new URLSearchParams(body)),
    };
    const shown = [fields.refresh_token, fields.token, authorization.replace(/^bearer /i, "")];
    const own = grants.find(({ placeholder, refreshPlaceholder }) =>
      refreshPlaceholder && (shown.includes(refreshPlaceholder) || shown.includes(placeholder))
    );
    // A logout inside ends only the sandbox's copy.
    if (own && path.endsWith("/revoke")) return json(200, {});
    // Gemini asks this at each start, and would take a passing failure for a logout.
    if (own && path === "/tokeninfo") return json(200, { expires_in: TEN_YEARS_S, scope: "" });
    // Always a success, or Claude would erase its file. If the real login has a fault, the request
    // that follows says so.
    if (own && fields.grant_type === "refresh_token") {
      return json(200, {
        access_token: own.placeholder,
        refresh_token: own.refreshPlaceholder,
        token_type: "Bearer",
        expires_in: TEN_YEARS_S,
      });
    }
    const { clientId } = ENDPOINTS[login] ?? {};
    if (clientId && fields.client_id !== clientId) return undefined;
    const message = "asylum: No new token may enter this sandbox. " +
      `Run \`asylum login ${FORMATS[login]?.account}\` on the host.`;
    return json(403, { error: "access_denied", error_description: message, message });
  };
}

/** As a lenient server would read it. @type {(url: URL) => string} */
function plainPath({ pathname }) {
  return pathname.replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)))
    .replace(/\/+/g, "/").toLowerCase();
}

/** @type {(status: number, data: object) => Answer} */
function json(status, data) {
  return { status, body: JSON.stringify(data) };
}
