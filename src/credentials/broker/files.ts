// The broker's program, for a back end to run with Node. It is not TypeScript, because Node takes
// 60 ms to strip the types.

import authority from "./authority.mjs" with { type: "text" };
import forward from "./forward.mjs" with { type: "text" };
import grants from "./grants.mjs" with { type: "text" };
import headers from "./headers.mjs" with { type: "text" };
import logins from "./logins.mjs" with { type: "text" };
import main from "./main.mjs" with { type: "text" };
import refusal from "./refusal.mjs" with { type: "text" };
import server from "./server.mjs" with { type: "text" };
import upstream from "./upstream.mjs" with { type: "text" };

export const BROKER_FILES = {
  "authority.mjs": authority,
  "forward.mjs": forward,
  "grants.mjs": grants,
  "headers.mjs": headers,
  "logins.mjs": logins,
  "main.mjs": main,
  "refusal.mjs": refusal,
  "server.mjs": server,
  "upstream.mjs": upstream,
};
