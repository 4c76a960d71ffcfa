// @ts-check
// Takes one request upstream, and its answer back. Only an error and a token request are held back.

import { Buffer } from "node:buffer";
import { pipeline } from "node:stream/promises";
import { brotliDecompressSync, unzipSync, zstdDecompressSync } from "node:zlib";
import { addressedTo, findPlaceholder, headersOf } from "./headers.mjs";
import { noteRejected, tokenEndpointOf, valueOf } from "./logins.mjs";
import { bodyOf, proxyRefusal } from "./upstream.mjs";

/** @import { ClientRequest, IncomingMessage, ServerResponse } from "node:http" */
/** @import { Socket } from "node:net" */
/** @import { Grant } from "../grant.ts" */
/** @import { Header } from "./headers.mjs" */
/** @import { Upstream } from "./upstream.mjs" */
/**
 * `url` is the origin that the request goes to.
 * @typedef {{ request: IncomingMessage, response: ServerResponse, upstream: Upstream, url: URL }} Exchange
 */
/** @typedef {{ grant: Grant, token: string, held: string, sent: string }} Swap */

/** @type {Record<string, (body: Buffer, options: { maxOutputLength: number }) => Buffer>} */
const DECODERS = {
  gzip: unzipSync,
  deflate: unzipSync,
  br: brotliDecompressSync,
  zstd: zstdDecompressSync,
};
const DECODED_LIMIT = 8 * 1024 * 1024;

/** For a destination that no token may go to. @type {(exchange: Exchange, path: string) => Promise<void>} */
export async function passOn(exchange, path) {
  const { request, upstream, url } = exchange;
  const { method, socket: client } = request;
  const sent = upstream.open(url, { method, path, client, headers: requestHeaders(request) });
  await relay(exchange, await send(exchange, sent));
}

/** @type {(exchange: Exchange, path: string, grants: Grant[]) => Promise<void>} */
export async function forward(exchange, path, grants) {
  const { request, response, upstream, url } = exchange;
  const endpoint = tokenEndpointOf(grants, new URL(url.origin + path));
  const body = endpoint && await bodyOf(request);
  const own = endpoint?.(`${body}`, request.headers);
  if (own) {
    return void response.writeHead(own.status, { "Content-Type": "application/json" }).end(
      own.body,
    );
  }

  const { method, socket: client } = request;
  const headers = addressedTo(requestHeaders(request), url);
  /** @type {Swap[]} */
  const swaps = [];
  // TRACE asks a server to send the headers back.
  for (const header of method === "TRACE" ? [] : headers) {
    const found = findPlaceholder(header, grants);
    if (!found) continue;
    const token = await valueOf(found.grant, upstream.send);
    swaps.push({ grant: found.grant, token, held: header[1], sent: found.withToken(token) });
    header[1] = found.withToken(token);
  }
  const answer = await send(exchange, upstream.open(url, { method, path, headers, client }), body);
  const { statusCode = 0 } = answer;
  if (statusCode === 401) { for (const { grant, token } of swaps) noteRejected(grant, token); }
  const mayQuoteToken = swaps.length > 0 && statusCode >= 300 && statusCode !== 304;
  await (mayQuoteToken ? relayWithoutTokens(exchange, answer, swaps) : relay(exchange, answer));
}

/** Joins two connections until either ends. @type {(one: Socket, other: Socket) => void} */
export function splice(one, other) {
  const end = () => [one, other].forEach((socket) => socket.destroySoon());
  Promise.all([pipeline(one, other), pipeline(other, one)]).then(end, end);
}

/** @type {(request: IncomingMessage) => Header[]} */
function requestHeaders(request) {
  const headers = headersOf(request);
  return request.headers.upgrade ? [...headers, ["Connection", "Upgrade"]] : headers;
}

/** @type {(exchange: Exchange, sent: ClientRequest, body?: Buffer) => Promise<IncomingMessage>} */
function send({ request, response }, sent, body) {
  return new Promise((resolve, reject) => {
    response.once("close", () => {
      // An answer that nobody waits for must stop, since it is paid for.
      if (!response.writableFinished || !sent.writableEnded) sent.destroy();
      // A server may answer before it has the whole body, and some clients read only after sending it.
      request.unpipe(sent).resume();
    });
    sent.once("response", resolve).once("upgrade", (answer, socket, head) => {
      socket.on("error", () => socket.destroy()).unshift(head);
      resolve(answer);
    });
    sent.on("error", (error) => {
      // The server closed an idle connection. Clients know to try again when theirs closes too.
      if (sent.reusedSocket) request.socket.destroy();
      reject(error);
    });
    if (body) sent.end(body);
    else request.pipe(sent);
  });
}

/** @type {(exchange: Exchange, answer: IncomingMessage) => Promise<void>} */
async function relay({ request, response }, answer) {
  const { statusCode = 502, statusMessage } = answer;
  const isUpgrade = statusCode === 101;
  // Node frames the body anew, as this client needs it.
  const passed = headersOf(answer).filter(([name]) => !/^transfer-encoding$/i.test(name));
  response.writeHead(statusCode, statusMessage, isUpgrade ? answer.rawHeaders : passed.flat());
  response.flushHeaders();
  if (isUpgrade) splice(request.socket, answer.socket);
  else await pipeline(answer, response);
}

/**
 * For a redirect or an error, in which some servers quote the token that they got.
 * @type {(exchange: Exchange, answer: IncomingMessage, swaps: Swap[]) => Promise<void>}
 */
async function relayWithoutTokens({ response, url }, answer, swaps) {
  const encoded = await bodyOf(answer);
  // Squid's error pages hold the whole request, escaped.
  if (answer.headers["x-squid-error"]) throw proxyRefusal(answer.statusCode, url);
  const decode = encoded.length > 0 && DECODERS[answer.headers["content-encoding"] ?? ""];
  const body = decode ? decode(encoded, { maxOutputLength: DECODED_LIMIT }) : encoded;
  /** @type {(text: string) => string} */
  const redact = (text) =>
    swaps.reduce(
      (rest, { grant, token, held, sent }) =>
        rest.replaceAll(sent, () => held).replaceAll(token, () => grant.placeholder),
      text,
    );
  const headers = headersOf(answer)
    .filter(([name]) => !/^(content-(length|encoding)|transfer-encoding)$/i.test(name));
  response.writeHead(answer.statusCode ?? 502, headers.flat().map(redact));
  response.end(Buffer.from(redact(body.toString("latin1")), "latin1"));
}
