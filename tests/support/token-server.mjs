// The vendors' token servers at their strictest: a refresh token works once, its second use revokes
// the login, and a refresh ends the access token before it. The default export is a module of
// handlers for upstream-server.mjs, with the APIs that demand those tokens.

import { Buffer } from "node:buffer";
import process from "node:process";
import { buffer } from "node:stream/consumers";
import { zstdDecompressSync } from "node:zlib";

/** Part of every real token. */
export const REAL = "dummyRealToken";

const PREFIXES = {
  claude: ["sk-ant-oat01-", "sk-ant-ort01-"],
  codex: ["", "rt_"],
  gemini: ["ya29.", "1//"],
};
const TOKEN_HOSTS = {
  "platform.claude.com": "claude",
  "auth.openai.com": "codex",
  "oauth2.googleapis.com": "gemini",
};
const API_HOSTS = {
  "api.anthropic.com": "claude",
  "chatgpt.com": "codex",
  "cloudcode-pa.googleapis.com": "gemini",
};

export function jwt(signature, expiresAt) {
  const auth = { chatgpt_account_id: "acct", chatgpt_user_id: "user", chatgpt_plan_type: "plus" };
  const claims = {
    exp: Math.floor(expiresAt / 1000),
    email: "tester@example.com",
    "https://api.openai.com/auth": auth,
  };
  const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");
  return `${encode({ alg: "RS256" })}.${encode(claims)}.${signature}`;
}

/** A login's tokens after `count` refreshes. Their length changes, as Google's does. */
export function tokensOf(account, count, expiresAt = Date.now() + 3600_000) {
  const [access, refresh] = ["access", "refresh"].map((kind, at) =>
    `${PREFIXES[account][at]}${REAL}-${kind}-${count}-${"0".repeat(40 + count)}`
  );
  if (account !== "codex") return { access_token: access, refresh_token: refresh };
  const id_token = jwt(`${REAL}-id-${count}`, expiresAt);
  return { access_token: jwt(access, expiresAt), refresh_token: refresh, id_token };
}

export class TokenServer {
  logins = Object.fromEntries(
    Object.keys(PREFIXES).map((account) => [account, { count: 0, asked: 0 }]),
  );

  refresh(url, body) {
    const account = TOKEN_HOSTS[new URL(url).hostname];
    const login = this.logins[account];
    const isForm = account === "gemini";
    const fields = isForm ? Object.fromEntries(new URLSearchParams(body)) : JSON.parse(body);
    login.asked++;
    if (
      fields.grant_type !== "refresh_token" || !fields.client_id || isForm && !fields.client_secret
    ) {
      return { status: 401, body: '{"error":"invalid_client"}' };
    }
    if (fields.refresh_token !== tokensOf(account, login.count).refresh_token) login.revoked = true;
    if (login.revoked) {
      return account === "codex"
        ? { status: 401, body: '{"error":{"code":"refresh_token_reused"}}' }
        : { status: 400, body: '{"error":"invalid_grant"}' };
    }
    login.expired = false;
    const tokens = { ...tokensOf(account, ++login.count), expires_in: 3600 };
    return { status: 200, body: JSON.stringify(tokens) };
  }

  accepts(account, authorization = "") {
    const { count, expired, revoked } = this.logins[account];
    return !expired && !revoked && authorization.includes(`${REAL}-access-${count}-`);
  }
}

const server = new TokenServer();

const ANSWERS = {
  "/backend-api/wham/accounts/check": {
    accounts: [{
      id: "acct",
      workspace_backend_origin: "https://chatgpt.com",
      account_routing_override: "NO_CONSTRAINT",
    }],
  },
  "/v1internal:loadCodeAssist": {
    currentTier: { id: "standard-tier" },
    cloudaicompanionProject: "p",
  },
};

/** The scripted model, for a request that is compressed, or wrapped as Code Assist wants it. */
async function askModel(request, response, { pathname }) {
  const raw = await buffer(request);
  const text = `${request.headers["content-encoding"] === "zstd" ? zstdDecompressSync(raw) : raw}`;
  const isWrapped = pathname.startsWith("/v1internal");
  const body = isWrapped ? JSON.stringify(JSON.parse(text).request) : text;
  const model = `http://127.0.0.1:${process.argv[2]}`;
  const answer = await fetch(model + pathname, { method: "POST", body });
  const reply = await answer.text();
  response.writeHead(200, { "content-type": answer.headers.get("content-type") });
  return response.end(isWrapped ? reply.replace(/\{.*\}/g, '{"response":$&}') : reply);
}

/**
 * /logins gives the state of each login, and /logins?claude={"expired":true} changes one. With
 * `hang`, a refresh is never answered: "before" it takes effect, or "after". `delay` is how long
 * it takes.
 */
export default async function (request, response, { destination, url }) {
  const send = (status, body) =>
    response.writeHead(status, { "content-type": "application/json" }).end(body);
  if (url.pathname === "/logins") {
    for (const [account, change] of url.searchParams) {
      Object.assign(server.logins[account], JSON.parse(change));
    }
    return send(200, JSON.stringify(server.logins));
  }
  if (TOKEN_HOSTS[destination]) {
    const login = server.logins[TOKEN_HOSTS[destination]];
    const text = `${await buffer(request)}`;
    const { hang } = login;
    const answer = hang !== "before" && server.refresh(`https://${destination}`, text);
    login.hang = undefined;
    // Long enough for another sandbox's refresh to overlap, if nothing kept it from that.
    if (!hang) setTimeout(() => send(answer.status, answer.body), login.delay ?? 200);
    return true;
  }
  const account = API_HOSTS[destination];
  if (!account) return false;
  if (!server.accepts(account, request.headers.authorization)) {
    return send(401, '{"error":{"type":"authentication_error","message":"Invalid token"}}');
  }
  if (ANSWERS[url.pathname]) return send(200, JSON.stringify(ANSWERS[url.pathname]));
  return /(\/responses|enerateContent)$/.test(url.pathname) && askModel(request, response, url);
}
