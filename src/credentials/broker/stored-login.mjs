// @ts-check
// One stored login as the broker follows it: its token now, and when it is time for a refresh.

import { setTimeout as sleep } from "node:timers/promises";
import { decrypt } from "./gemini-keychain.mjs";
import { readPlainFile, versionOf } from "./login-files.mjs";
import { FORMATS } from "./login-formats.mjs";
import { PROVIDERS } from "./oauth.mjs";
import { refresh } from "./refresh.mjs";
import { Refusal } from "./refusal.mjs";

/** @import { Format, Login } from "./login-formats.mjs" */
/** @import { Provider } from "./oauth.mjs" */
/** @import { Places } from "./refresh.mjs" */
/** @import { Send } from "./upstream.mjs" */

/** Agents refresh five minutes ahead. So one that holds the real login goes first, not with us. */
const AHEAD_MS = 60_000;
/** The least time between refreshes that do not help, and the most between tries that fail. */
const PAUSE_MS = 60_000;
const FIRST_RETRY_MS = 1_000;

export class StoredLogin {
  /** @type {{ version: string, login?: Login }} */
  #cache = { version: "" };
  /** The token that last got a 401. */
  #rejected = "";
  /** The last refresh, if a 401 or a wrong clock could make it repeat at once. */
  #calm = { token: "", until: 0 };
  /** @type {{ token: string, refusal: Refusal, until: number, pause: number } | undefined} */
  #failure;
  /** @type {Promise<void> | undefined} */
  #refreshing;

  /** `id` is a key of `FORMATS`. @param {Places} places @param {string} id @param {string} [fileKey] */
  constructor(places, id, fileKey) {
    this.places = places;
    this.format = /** @type {Format} */ (FORMATS[id]);
    this.provider = PROVIDERS[id];
    this.fileKey = fileKey;
  }

  /** @param {Send} send */
  async value(send) {
    const before = await this.#read();
    if (!this.provider || !this.#isDue(before)) return before.token;
    if (!this.#refreshing && Date.now() >= (this.#failureOf(before)?.until ?? 0)) {
      this.#refreshing = this.#refresh(before, this.provider, send)
        .finally(() => this.#refreshing = undefined);
    }
    await this.#refreshing;

    const login = await this.#read();
    const failure = this.#failureOf(login);
    // Until it expires, the old token may still work, and a 401 may have been about something else.
    const mayWork = Date.now() < (login.expiresAt ?? Infinity) &&
      !(failure?.refusal.status === 401 && login.token === this.#rejected);
    if (failure && !mayWork) throw failure.refusal;
    return login.token;
  }

  /** @param {string} token */
  noteRejected(token) {
    // A late answer to an earlier token must not make us forget one to today's.
    if (token === this.#cache.login?.token) this.#rejected = token;
  }

  /** @param {Login} login */
  #isDue({ token, expiresAt = Infinity }) {
    if (token === this.#calm.token && Date.now() < this.#calm.until) return false;
    return token === this.#rejected || Date.now() > expiresAt - AHEAD_MS;
  }

  /** @param {Login} login */
  #failureOf({ token }) {
    return this.#failure?.token === token ? this.#failure : undefined;
  }

  /** @param {Login} stale @param {Provider} provider @param {Send} send */
  async #refresh(stale, provider, send) {
    const { token, refreshToken, expiresAt = Infinity } = stale;
    const wasEarly = Date.now() < expiresAt - AHEAD_MS;
    let refusal;
    try {
      const isOver = !refreshToken ||
        await refresh(this.places, this.format, provider, token, send) === "refused";
      if (isOver) refusal = this.#askForLogin("has expired or was revoked");
    } catch (error) {
      refusal = this.#notRefreshed(error);
    }
    if (refusal) {
      const pause = Math.min(2 * (this.#failureOf(stale)?.pause ?? 0) || FIRST_RETRY_MS, PAUSE_MS);
      this.#failure = { token, refusal, until: Date.now() + pause, pause };
      return;
    }
    [this.#failure, this.#rejected, this.#cache] = [undefined, "", { version: "" }];
    const fresh = await this.#read();
    if (wasEarly || this.#isDue(fresh)) {
      this.#calm = { token: fresh.token, until: Date.now() + PAUSE_MS };
    }
  }

  /** @returns {Promise<Login>} */
  async #read() {
    // Some programs rewrite their file in place, so for a moment it is empty.
    const login = await this.#look() ?? await sleep(100).then(() => this.#look());
    if (!login) throw this.#askForLogin("is gone");
    return login;
  }

  async #look() {
    const path = `${this.places.root}/${this.format.account}/${this.format.file}`;
    const version = versionOf(path);
    if (version !== this.#cache.version || !this.#cache.login) {
      const text = readPlainFile(path);
      const login = this.format.read(this.fileKey ? await decrypt(text, this.fileKey) : text);
      this.#cache = { version, login };
    }
    return this.#cache.login;
  }

  /** @param {string} what */
  #askForLogin(what) {
    const { name, account } = this.format;
    return new Refusal(401, `${name} ${what}. Run \`asylum login ${account}\` on the host.`);
  }

  /** @param {unknown} error */
  #notRefreshed(error) {
    // Of any other error only the code is shown, since its message may quote a token.
    const { code = "an internal error" } = /** @type {{ code?: string }} */ (error);
    const { status, message } = error instanceof Refusal
      ? error
      : { status: 503, message: `The cause is ${code}.` };
    return new Refusal(
      status,
      `${this.format.name} is kept, but could not be refreshed. ${message}`,
    );
  }
}
