// @ts-check
// Node's sockets, in the shape that `splice` takes.

import { once } from "node:events";
import { connect, createServer } from "node:net";

/** @import { ListenOptions, Server, Socket as NodeSocket } from "node:net" */
/** @import { Socket } from "../wire/stream.mjs" */

const OPTIONS = { allowHalfOpen: true, noDelay: true };

/** @type {(port: number) => Promise<Socket>} */
export function connectToLoopback(port) {
  /** @param {string} host */
  async function to(host) {
    const socket = connect({ ...OPTIONS, host, port });
    await once(socket, "connect");
    return wrap(socket);
  }
  return to("127.0.0.1").catch(() => to("::1"));
}

/** @type {(where: ListenOptions, accept: (socket: Socket) => unknown) => Promise<Server>} */
export async function listenOn(where, accept) {
  const server = createServer(OPTIONS, (socket) => accept(wrap(socket))).listen(where);
  await once(server, "listening");
  return server;
}

/**
 * Returns how to stop, or undefined if the port is taken. A sandbox may have no IPv6.
 * @type {(port: number, accept: (socket: Socket) => unknown) => Promise<(() => void) | undefined>}
 */
export async function listenOnLoopback(port, accept) {
  /** @param {string} host */
  const on = (host) => listenOn({ host, port }, accept).catch(() => undefined);
  const first = await on("127.0.0.1");
  if (!first) return undefined;
  const second = await on("::1");
  return () => [first, second].forEach((server) => server?.close());
}

/** @type {(socket: NodeSocket) => Socket} */
function wrap(socket) {
  // The next read or write fails as well.
  socket.on("error", () => {});
  const chunks = socket.iterator({ destroyOnReturn: false });
  return {
    read: async () => (await chunks.next()).value ?? null,
    write: (bytes) =>
      new Promise((done, fail) => socket.write(bytes, (error) => error ? fail(error) : done())),
    end: () => socket.end(),
    close: () => socket.destroy(),
  };
}
