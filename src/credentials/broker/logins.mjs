// @ts-check
// The real value of each grant.

import { FORMATS } from "./login-formats.mjs";
import { Refusal } from "./refusal.mjs";
import { StoredLogin } from "./stored-login.mjs";

export { tokenEndpointOf } from "./token-endpoints.mjs";

/** @import { Grant } from "../grant.ts" */
/** @import { Send } from "./upstream.mjs" */

const PLACES = { root: "/logins", gemini: "/usr/local/bin/gemini" };

/** @type {Map<string, StoredLogin>} */
const followed = new Map();

/** @type {(grant: Grant, send: Send) => Promise<string>} */
export async function valueOf(grant, send) {
  if (grant.isGuard) return grant.placeholder;
  return grant.value ?? await storedLoginOf(grant).value(send);
}

/** The upstream answered 401 to this value. @type {(grant: Grant, value: string) => void} */
export function noteRejected(grant, value) {
  if (grant.login) storedLoginOf(grant).noteRejected(value);
}

/** @type {(grant: Grant) => StoredLogin} */
function storedLoginOf({ name, login = "", fileKey }) {
  if (!Object.hasOwn(FORMATS, login)) {
    throw new Refusal(
      403,
      `This sandbox was started by an earlier asylum, which does not know ${name}. ` +
        "Run `asylum stop`, then start it again.",
    );
  }
  const key = `${login} ${fileKey}`;
  const stored = followed.get(key) ?? new StoredLogin(PLACES, login, fileKey);
  followed.set(key, stored);
  return stored;
}
