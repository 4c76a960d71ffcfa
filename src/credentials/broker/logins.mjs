// @ts-check
// The real value of each grant.

import { Refusal } from "./refusal.mjs";

/** @import { IncomingHttpHeaders } from "node:http" */
/** @import { Grant } from "../grant.ts" */
/** @import { Answer, Send } from "./upstream.mjs" */

/** @type {(grant: Grant, send: Send) => Promise<string>} */
export function valueOf({ name, value }, _send) {
  return value ? Promise.resolve(value) : Promise.reject(new Refusal(401, `${name} is gone.`));
}

/** The upstream answered 401 to this value. @type {(grant: Grant, value: string) => void} */
export function noteRejected(_grant, _value) {}

/**
 * What answers in the place of a token endpoint. Without an answer, the request is passed on.
 * @type {(grants: Grant[], url: URL) => undefined |
 *   ((body: string, headers: IncomingHttpHeaders, send: Send) => Promise<Answer | undefined>)}
 */
export function tokenEndpointOf(_grants, _url) {
  return undefined;
}
