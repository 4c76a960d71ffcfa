// @ts-check
// What Claude takes for an editor, in the sandbox: a lock file, and the WebSocket that it names.
// Each connection becomes a stream to the host, with one message a line.

import { Buffer } from "node:buffer";
import { once } from "node:events";
import * as fs from "node:fs";
import process from "node:process";
import { linesOf } from "./lines.mjs";
import { close, frameOf, handshake, messagesOf } from "./websocket.mjs";

/** @import { IncomingMessage } from "node:http" */
/** @import { AddressInfo } from "node:net" */
/** @import { Duplex } from "node:stream" */
/** @import { Stream } from "../wire/stream.mjs" */

/**
 * @typedef {object} EditorOrder
 * @property {number} port Or 0, for any.
 * @property {string} token
 * @property {string} folder Where Claude looks for lock files.
 * @property {string} root
 */

/** Every sandbox has its own, whichever release started it, so a link to it never dangles. */
const PRIVATE_FOLDER = "/run/asylum/sessions";

/**
 * Answers with its port. Each line from the host is then the editor's name, or null if there is none.
 * @type {(order: EditorOrder, stream: Stream, open: () => Stream) => Promise<void>}
 */
export async function standInForEditor({ port, token, folder, root }, stream, open) {
  // Most guests never need it.
  const server = (await import("node:http")).createServer((_, reply) => reply.writeHead(426).end());
  server.on("upgrade", async (request, socket) => {
    socket.on("error", () => {});
    if (request.headers["x-claude-code-ide-authorization"] !== token) return refuse(socket, 401);
    const onward = open();
    await relay(request, socket, onward).catch(() => socket.destroy());
    onward.close();
  });
  try {
    linkToPrivateFolder(folder);
    await once(server.listen(port, "127.0.0.1"), "listening");
  } catch (error) {
    return await stream.writeJson({ error: /** @type {Error} */ (error).message });
  }

  port = /** @type {AddressInfo} */ (server.address()).port;
  const path = `${PRIVATE_FOLDER}/${port}.lock`;
  const lock = { pid: process.pid, workspaceFolders: [root], transport: "ws", authToken: token };
  const removeLock = () => fs.rmSync(path, { force: true });
  process.on("exit", removeLock);
  try {
    await stream.writeJson({ port });
    for await (const line of linesOf(stream)) {
      const ideName = JSON.parse(line);
      if (ideName === null) removeLock();
      else writeWhole(path, JSON.stringify({ ...lock, ideName }));
    }
  } finally {
    removeLock();
    server.close();
  }
}

/** @type {(path: string, text: string) => void} */
function writeWhole(path, text) {
  fs.writeFileSync(`${path}.new`, text, { mode: 0o600 });
  fs.renameSync(`${path}.new`, path);
}

/**
 * All projects' sandboxes share Claude's folder. Their Claude would list our lock file, or delete
 * it since its process is not in their sandbox. Through this link each sees only its own.
 * @param {string} folder
 */
function linkToPrivateFolder(folder) {
  const isLinked = () => fs.existsSync(folder) && fs.realpathSync(folder) === PRIVATE_FOLDER;
  if (isLinked()) return;
  try {
    fs.mkdirSync(folder.replace(/\/[^/]*$/, ""), { recursive: true });
    fs.rmSync(folder, { recursive: true, force: true });
    fs.symlinkSync(PRIVATE_FOLDER, folder);
  } catch (error) {
    // Another session may have been quicker.
    if (!isLinked()) throw error;
  }
}

/** @type {(request: IncomingMessage, socket: Duplex, stream: Stream) => Promise<void>} */
async function relay({ headers }, socket, stream) {
  await stream.writeJson({ method: "ide" });
  if (await stream.readJson(64) !== true) return refuse(socket, 503);
  socket.write(await handshake(headers["sec-websocket-key"] ?? "", "mcp"));
  async function outward() {
    for await (const text of messagesOf(socket)) await stream.writeJson(JSON.parse(text));
  }
  async function inward() {
    for await (const line of linesOf(stream)) socket.write(frameOf(Buffer.from(line)));
  }
  await Promise.race([outward(), inward()]).catch(() => {});
  close(socket);
}

/** @type {(socket: Duplex, status: number) => void} */
function refuse(socket, status) {
  socket.end(`HTTP/1.1 ${status} Refused\r\nConnection: close\r\n\r\n`);
}
