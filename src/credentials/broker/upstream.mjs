// @ts-check
// Connections from the broker onward. If there is a next proxy, each goes through it, and so under its
// policy.

import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createConnection, isIP } from "node:net";
import { connect } from "node:tls";
import { http } from "./http.mjs";
import { Refusal } from "./refusal.mjs";

/** @import { Agent, ClientRequest, IncomingMessage } from "node:http" */
/** @import { Socket } from "node:net" */
/** @import { Header } from "./headers.mjs" */
/** @typedef {{ status: number, body: string }} Answer */
/**
 * @typedef {(url: string,
 *   options: { method: string, headers: Record<string, string>, body?: string }
 * ) => Promise<Answer>} Send
 */

const BODY_LIMIT = 1024 * 1024;
const SEND_TIMEOUT_MS = 30_000;
/** On a slow link, Node would give up on an address that works for one that has no route. */
const DIRECT = { noDelay: true, autoSelectFamilyAttemptTimeout: 5000 };

/** Without the brackets of an IPv6 address. @type {(url: URL) => string} */
export function hostOf({ hostname }) {
  return hostname.replace(/^\[|\]$/g, "");
}

/** @type {(url: URL) => number} */
function portOf({ port, protocol }) {
  return Number(port || (protocol === "https:" ? 443 : 80));
}

/** @type {(status: number | undefined, url: URL) => Refusal} */
export function proxyRefusal(status, url) {
  const address = `${url.hostname}:${portOf(url)}`;
  if (status !== 403) {
    return new Refusal(502, `${address} could not be reached (proxy: ${status}).`);
  }
  return new Refusal(
    403,
    `The network policy or your company's proxy refuses ${address}. If \`asylum net log\` on ` +
      `the host lists it, run \`asylum net allow ${address}\`.`,
  );
}

/** For a message that is small by nature. @type {(message: IncomingMessage) => Promise<Buffer>} */
export async function bodyOf(message) {
  const chunks = [];
  let size = 0;
  for await (const chunk of message) {
    if ((size += chunk.length) > BODY_LIMIT) throw new Refusal(502, "A message is too large.");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export class Upstream {
  /**
   * Connections are kept only as long as the client's own, so that a policy which was tightened holds
   * for each new one.
   * @type {WeakMap<Socket, Map<string, Agent>>}
   */
  #pools = new WeakMap();

  /** @param {number} [port] The next proxy's, on loopback. */
  constructor(port) {
    this.proxy = port ? { host: "127.0.0.1", port } : undefined;
  }

  /**
   * The socket leads to `address` if the status is 200.
   * @param {string} address @returns {Promise<{ status?: number, socket: Socket }>}
   */
  async tunnel(address) {
    if (!this.proxy) {
      const url = new URL(`http://${address}`);
      const socket = createConnection({ host: hostOf(url), port: portOf(url), ...DIRECT });
      await once(socket.on("error", () => socket.destroy()), "connect");
      return { status: 200, socket };
    }
    const asked = http.request({ ...this.proxy, method: "CONNECT", path: address, agent: false });
    const [response, socket, head] =
      /** @type {[IncomingMessage, Socket, Buffer]} */ (await once(asked.end(), "connect"));
    socket.setNoDelay().on("error", () => socket.destroy()).unshift(head);
    return { status: response.statusCode, socket };
  }

  /**
   * Starts a request to a destination whose certificate is verified before anything is sent.
   * @param {URL} url
   * @param {{ method?: string, path: string, headers: Header[], client?: Socket }} options
   * @returns {ClientRequest}
   */
  open(url, { method, path, headers, client }) {
    // A company's proxy may refuse a tunnel for plain HTTP, but Squid passes on no other upgrade.
    const isUpgrade = headers.some(([name]) => /^upgrade$/i.test(name));
    if (this.proxy && url.protocol === "http:" && !isUpgrade) {
      const agent = this.#pool(client, "proxy");
      const whole = url.origin + path;
      return http.request({ ...this.proxy, agent, method, path: whole, headers: headers.flat() });
    }
    const agent = Object.assign(this.#pool(client, url.origin), {
      /** @type {(options: unknown, done: (error: unknown, socket?: Socket) => void) => void} */
      createConnection: (_options, done) => {
        this.#connect(url).then((socket) => done(null, socket), done);
      },
    });
    return http.request({ agent, method, path, headers: headers.flat() });
  }

  /** A small request of the broker's own. It follows no redirect. @type {Send} */
  send = async (address, { method, headers, body = "" }) => {
    const url = new URL(address);
    const all = { ...headers, "Host": url.host, "Content-Length": `${Buffer.byteLength(body)}` };
    const path = url.pathname + url.search;
    const sent = this.open(url, { method, path, headers: Object.entries(all) });
    const timeout = new Refusal(504, `${url.host} did not answer in time.`);
    const timer = setTimeout(() => sent.destroy(timeout), SEND_TIMEOUT_MS);
    try {
      const [response] = await once(sent.on("error", () => {}).end(body), "response");
      return { status: response.statusCode, body: `${await bodyOf(response)}` };
    } finally {
      clearTimeout(timer);
    }
  };

  /** @param {URL} url */
  async #connect(url) {
    const { status, socket } = await this.tunnel(`${url.hostname}:${portOf(url)}`);
    if (status !== 200) {
      socket.destroy();
      throw proxyRefusal(status, url);
    }
    if (url.protocol === "http:") return socket;
    const host = hostOf(url);
    const secure = connect({ socket, host, ...!isIP(host) && { servername: host } });
    await once(secure, "secureConnect").catch((error) => {
      socket.destroy();
      throw new Refusal(
        502,
        `No verified connection to ${host} could be made (${error.code}), so no token was sent. ` +
          "If it has a company's certificate, name that under image.ca-certificates.",
      );
    });
    return secure;
  }

  /** @param {Socket | undefined} client @param {string} key */
  #pool(client, key) {
    if (!client) return new http.Agent();
    const agents = this.#pools.get(client) ?? new Map();
    if (agents.size === 0) client.once("close", () => agents.forEach((agent) => agent.destroy()));
    if (!agents.has(key)) agents.set(key, new http.Agent({ keepAlive: true }));
    this.#pools.set(client, agents);
    return /** @type {Agent} */ (agents.get(key));
  }
}
