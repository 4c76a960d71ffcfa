// @ts-check
// Which headers pass the broker, and where in them a token goes. Pure.

import { Buffer } from "node:buffer";

/** @import { Grant } from "../grant.ts" */
/** @typedef {[name: string, value: string]} Header */

const FOR_ONE_HOP = /^(connection|keep-alive|proxy-.*|expect)$/i;
const AUTHENTICATION = /^(authorization|(x-(goog-)?)?api-key|private-token|x-auth-token)$/i;
/** A server that is shared by many sites chooses one by these. */
const NAMES_A_SITE = /^(host|x-forwarded-host|forwarded)$/i;

/** @type {(message: { rawHeaders: string[] }) => Header[]} */
export function headersOf({ rawHeaders }) {
  return rawHeaders.flatMap((name, at) => {
    const isPassed = at % 2 === 0 && !FOR_ONE_HOP.test(name);
    return isPassed ? [/** @type {Header} */ ([name, rawHeaders[at + 1]])] : [];
  });
}

/** @type {(headers: Header[], destination: URL) => Header[]} */
export function addressedTo(headers, { host }) {
  return [["Host", host], ...headers.filter(([name]) => !NAMES_A_SITE.test(name))];
}

/**
 * The grant whose placeholder is the whole token of an authentication header, and how to write that
 * header with another token.
 * @type {(header: Header, grants: Grant[]) =>
 *   { grant: Grant, withToken: (token: string) => string } | undefined}
 */
export function findPlaceholder([name, value], grants) {
  if (!AUTHENTICATION.test(name)) return undefined;
  const [, scheme = "", word = ""] = value.match(/^(\S+ +)?(\S+)$/) ?? [];
  const grant = grants.find(({ placeholder }) => placeholder === word);
  if (grant) return { grant, withToken: (token) => scheme + token };
  if (!/^basic /i.test(scheme)) return undefined;

  // Git puts a token in the password's place, or the user name's.
  const parts = Buffer.from(word, "base64").toString().split(":");
  const inBasic = grants.find(({ placeholder }) => parts.slice(0, 2).includes(placeholder));
  return inBasic && {
    grant: inBasic,
    withToken: (token) =>
      scheme + Buffer.from(parts.with(parts.indexOf(inBasic.placeholder), token).join(":"))
        .toString("base64"),
  };
}
