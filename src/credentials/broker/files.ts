// The broker's program, for a back end to run with Node. It is not TypeScript, because Node takes
// 60 ms to strip the types.

import authority from "./authority.mjs" with { type: "text" };
import forward from "./forward.mjs" with { type: "text" };
import geminiClient from "./gemini-client.mjs" with { type: "text" };
import geminiKeychain from "./gemini-keychain.mjs" with { type: "text" };
import grants from "./grants.mjs" with { type: "text" };
import headers from "./headers.mjs" with { type: "text" };
import http from "./http.mjs" with { type: "text" };
import loginFiles from "./login-files.mjs" with { type: "text" };
import loginFormats from "./login-formats.mjs" with { type: "text" };
import loginLocks from "./login-locks.mjs" with { type: "text" };
import logins from "./logins.mjs" with { type: "text" };
import main from "./main.mjs" with { type: "text" };
import oauth from "./oauth.mjs" with { type: "text" };
import refresh from "./refresh.mjs" with { type: "text" };
import refusal from "./refusal.mjs" with { type: "text" };
import server from "./server.mjs" with { type: "text" };
import storedLogin from "./stored-login.mjs" with { type: "text" };
import tokenEndpoints from "./token-endpoints.mjs" with { type: "text" };
import upstream from "./upstream.mjs" with { type: "text" };

export const BROKER_FILES = {
  "authority.mjs": authority,
  "forward.mjs": forward,
  "gemini-client.mjs": geminiClient,
  "gemini-keychain.mjs": geminiKeychain,
  "grants.mjs": grants,
  "headers.mjs": headers,
  "http.mjs": http,
  "login-files.mjs": loginFiles,
  "login-formats.mjs": loginFormats,
  "login-locks.mjs": loginLocks,
  "logins.mjs": logins,
  "main.mjs": main,
  "oauth.mjs": oauth,
  "refresh.mjs": refresh,
  "refusal.mjs": refusal,
  "server.mjs": server,
  "stored-login.mjs": storedLogin,
  "token-endpoints.mjs": tokenEndpoints,
  "upstream.mjs": upstream,
};
