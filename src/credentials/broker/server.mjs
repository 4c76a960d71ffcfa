// @ts-check
// The broker's side towards the sandbox. It opens a connection only if a token may go to its
// destination, and passes every other on untouched.

import { createSecureContext, TLSSocket } from "node:tls";
import { forward, passOn, splice } from "./forward.mjs";
import { http } from "./http.mjs";
import { answerTo, Refusal } from "./refusal.mjs";

/** @import { IncomingMessage, Server, ServerResponse } from "node:http" */
/** @import { Socket } from "node:net" */
/** @import { Grant } from "../grant.ts" */
/** @import { Certificate } from "./authority.mjs" */
/** @import { Upstream } from "./upstream.mjs" */

/** Where the sandbox's set-up gets the authority that it is to trust. */
const AUTHORITY_URL = "http://broker.asylum.invalid/ca.pem";

/** `URL` would not leave the rest as the client wrote it. */
const BEFORE_PATH = /^[^/]*(\/\/[^/?]*\/?)?/;

/**
 * @type {(parts: {
 *   certificate: Certificate, grantsFor: (origin: string) => Grant[], upstream: Upstream
 * }) => Server}
 */
export function createBroker({ certificate: { ca, cert, key }, grantsFor, upstream }) {
  // Without `ca`, Node would first load all the public authorities.
  const secureContext = createSecureContext({ ca, cert, key });
  /** Where each opened tunnel was asked to lead. @type {WeakMap<Socket, URL>} */
  const destinations = new WeakMap();

  /** @type {(request: IncomingMessage, client: Socket, head: Buffer) => Promise<void>} */
  async function onConnect({ url: address = "" }, client, head) {
    if (destinations.has(client)) return void client.destroy();
    client.unshift(head);
    const destination = ["https", "http"].map((scheme) => URL.parse(`${scheme}://${address}`))
      .find((url) => url && grantsFor(url.origin).length > 0);
    if (!destination) {
      const { status = 502, socket } = await upstream.tunnel(address).catch(() => {}) ?? {};
      client.write(`HTTP/1.1 ${status} ${http.STATUS_CODES[status]}\r\n\r\n`);
      if (socket && status === 200) return splice(client, socket);
      socket?.destroy();
      return void client.end();
    }
    client.write("HTTP/1.1 200 OK\r\n\r\n");
    const opened = destination.protocol === "http:"
      ? client
      : new TLSSocket(client, { isServer: true, secureContext, ALPNProtocols: ["http/1.1"] });
    destinations.set(opened, destination);
    server.emit("connection", opened);
  }

  /** @type {(request: IncomingMessage, response: ServerResponse) => Promise<void>} */
  async function onRequest(request, response) {
    const { url: target = "", socket } = request;
    if (target === AUTHORITY_URL) return void response.end(ca);
    const tunnelled = destinations.get(socket);
    const url = tunnelled ?? URL.parse(target);
    try {
      if (!url || tunnelled && !target.startsWith("/")) {
        throw new Refusal(400, "The request's target does not fit its connection.");
      }
      const grants = grantsFor(url.origin);
      const exchange = { request, response, upstream, url: new URL(url.origin) };
      const path = tunnelled ? target : target.replace(BEFORE_PATH, "/");
      await (grants.length > 0 ? forward(exchange, path, grants) : passOn(exchange, path));
    } catch (error) {
      if (response.headersSent) return void socket.destroy();
      const { status, body } = answerTo(error, url?.host ?? "its host");
      response.writeHead(status, { "Content-Type": "application/json", "Connection": "close" });
      response.end(body);
    }
  }

  /** @type {(request: IncomingMessage, client: Socket, head: Buffer) => Promise<void>} */
  async function onUpgrade(request, client, head) {
    client.unshift(head);
    const response = new http.ServerResponse(request).on("finish", () => client.end());
    response.shouldKeepAlive = false;
    response.assignSocket(client);
    await onRequest(request, response);
  }

  // A model may think for many minutes, and an agent may wait for its user much longer.
  const server = http.createServer({ requestTimeout: 0, headersTimeout: 0, keepAliveTimeout: 0 });
  for (const [event, handle] of Object.entries({ connect: onConnect, upgrade: onUpgrade })) {
    server.on(event, (request, client, head) => {
      const end = () => client.destroy();
      handle(request, client.on("error", end), head).catch(end);
    });
  }
  return server.on("request", onRequest);
}
