// @ts-check
// One refresh of a stored login. A refresh token may work only once, and its second use may end the
// login, so every step is ordered to never send a spent one and never lose a new one.

import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { geminiClientSecret } from "./gemini-client.mjs";
import { prepareReplacement, readPlainFile } from "./login-files.mjs";
import { objectIn, refusalFile } from "./login-formats.mjs";
import { lockRefresh, lockWrite } from "./login-locks.mjs";
import { outcomeOf, refreshRequest } from "./oauth.mjs";
import { Refusal } from "./refusal.mjs";

/** @import { Format } from "./login-formats.mjs" */
/** @import { Provider } from "./oauth.mjs" */
/** @import { Send } from "./upstream.mjs" */
/** `root` holds a folder for each account, and `state`. @typedef {{ root: string, gemini: string }} Places */

/**
 * Replaces `staleToken` in the login's file, unless somebody else has. Throws if that may work later.
 * @type {(places: Places, format: Format, provider: Provider, staleToken: string, send: Send) => Promise<"refused" | void>}
 */
export async function refresh({ root, gemini }, format, provider, staleToken, send) {
  const { account } = format;
  const path = `${root}/${account}/${format.file}`;
  const refusals = `${root}/state/${refusalFile(account)}`;
  const secret = account === "gemini"
    ? await geminiClientSecret(gemini, provider.clientId)
    : undefined;

  const unlock = await lockRefresh(root, account);
  if (!unlock) throw new Refusal(503, "Another sandbox is still refreshing it. Try again.");
  let replacement;
  try {
    const { token, refreshToken } = format.read(readPlainFile(path)) ?? {};
    if (token !== staleToken || !refreshToken) return undefined;
    const digest = createHash("sha256").update(refreshToken).digest("hex");
    if (readPlainFile(refusals) === digest) return "refused";

    replacement = prepareReplacement(path);
    const answer = await send(provider.tokenUrl, refreshRequest(provider, refreshToken, secret));
    const outcome = outcomeOf(answer, refreshToken);
    if (!outcome) {
      const { host } = new URL(provider.tokenUrl);
      throw new Refusal(503, `${host} answered with status ${answer.status}. Try again later.`);
    }

    const unlockWrite = await lockWrite(root, account);
    try {
      // A logout, a new login or the agent's own refresh may have come between, and then stands.
      const text = readPlainFile(path);
      if (format.read(text)?.refreshToken !== refreshToken) return undefined;
      if (outcome === "refused") {
        writeFileSync(refusals, digest, { mode: 0o600 });
        return "refused";
      }
      const renewed = provider.renewed(objectIn(text) ?? {}, outcome, Date.now());
      return replacement.commit(JSON.stringify(renewed, null, 2));
    } finally {
      unlockWrite();
    }
  } finally {
    try {
      replacement?.close();
    } finally {
      unlock();
    }
  }
}
