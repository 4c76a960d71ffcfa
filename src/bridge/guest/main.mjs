// @ts-check
// The sandbox's end of the bridge. Each connection to its Unix socket becomes a stream to the host,
// and each stream from the host begins with one of the orders below. The host trusts none of this.

import { rmSync } from "node:fs";
import process from "node:process";
import { standInForEditor } from "../ide/server.mjs";
import { splice } from "../wire/stream.mjs";
import { Yamux } from "../wire/yamux.mjs";
import { listeningPorts, TITLE } from "./listeners.mjs";
import { connectToLoopback, listenOn, listenOnLoopback } from "./sockets.mjs";

/** @import { Stream } from "../wire/stream.mjs" */

const MOST_ORDER_BYTES = 64 * 1024;
/** A look costs up to 6 ms, since the kernel walks its table of all the machine's connections. */
const WATCH_INTERVAL_MS = 1200;
const RETRY_INTERVAL_MS = 200;

// Agents often end their servers with `pkill node`.
process.title = TITLE;
process.on("uncaughtException", () => {});

const host = new Yamux(
  "guest",
  (bytes) => new Promise((done) => process.stdout.write(bytes, () => done())),
);

/** Each lasts until the host closes its stream. @type {Record<string, (order: any, stream: Stream) => Promise<void>>} */
const ORDERS = {
  async connect({ port }, stream) {
    await splice(stream, await connectToLoopback(port));
  },

  async watch(_order, stream) {
    let last;
    do {
      const ports = listeningPorts();
      if (last !== `${ports}`) await stream.writeJson(ports);
      last = `${ports}`;
    } while (await lasts(stream, WATCH_INTERVAL_MS));
  },

  async listen({ port }, stream) {
    const tryToListen = () =>
      listenOnLoopback(port, (socket) => {
        const onward = host.open();
        onward.writeJson({ method: "connect", port }).catch(() => {});
        splice(onward, socket);
      });
    let close = await tryToListen();
    // Another session's bridge serves it just as well, until that session leaves.
    await stream.writeJson({ isTaken: !close && listeningPorts().includes(port) });
    while (!close && await lasts(stream, RETRY_INTERVAL_MS)) close = await tryToListen();
    await stream.broken;
    close?.();
  },

  ide: (order, stream) => standInForEditor(order, stream, () => host.open()),
};

/** Whether the stream is still open after that time. @type {(stream: Stream, ms: number) => Promise<boolean>} */
async function lasts(stream, ms) {
  await new Promise((wake) => setTimeout(wake, ms));
  return !stream.isBroken;
}

/** @param {Stream} stream */
async function obey(stream) {
  const order = /** @type {{ method: string }} */ (await stream.readJson(MOST_ORDER_BYTES));
  await ORDERS[order.method]?.(order, stream);
}

const path = process.argv[1] ?? "";
// Left by an earlier one that was killed.
rmSync(path, { force: true });
await listenOn({ path }, (socket) => splice(host.open(), socket));
await host.run(process.stdin, (stream) => obey(stream).catch(() => {}).then(() => stream.close()))
  .finally(() => process.exit());
