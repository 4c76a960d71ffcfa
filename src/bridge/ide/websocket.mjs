// @ts-check
// The server's half of a WebSocket (RFC 6455), of which Node has only the client's. It runs in the
// sandbox, so that the host has neither HTTP nor frames to parse.

import { Buffer } from "node:buffer";

/** @import { Duplex } from "node:stream" */

const OPCODE = { text: 1, close: 8, ping: 9, pong: 10 };
const FINAL = 0x80;
const HANDSHAKE_ID = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";

/** Accepts the upgrade whose `Sec-WebSocket-Key` is `key`. @type {(key: string, protocol: string) => Promise<string>} */
export async function handshake(key, protocol) {
  const digest = await crypto.subtle.digest("SHA-1", Buffer.from(key + HANDSHAKE_ID));
  return "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n" +
    `Sec-WebSocket-Accept: ${Buffer.from(digest).toString("base64")}\r\n` +
    `Sec-WebSocket-Protocol: ${protocol}\r\n\r\n`;
}

/** @type {(body: Uint8Array, opcode?: number) => Buffer} */
export function frameOf(body, opcode = OPCODE.text) {
  const extra = body.length < 126 ? 0 : body.length < 65536 ? 2 : 8;
  const header = Buffer.alloc(2 + extra);
  header[0] = FINAL | opcode;
  header[1] = extra === 0 ? body.length : extra === 2 ? 126 : 127;
  if (extra === 2) header.writeUInt16BE(body.length, 2);
  if (extra === 8) header.writeUInt32BE(body.length, 6);
  return Buffer.concat([header, body]);
}

/** The client's messages, until it closes. @param {Duplex} socket */
export async function* messagesOf(socket) {
  let [unread, parts] = [Buffer.alloc(0), /** @type {Uint8Array[]} */ ([])];
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    unread = Buffer.concat([unread, chunk]);
    for (let frame; (frame = firstFrame(unread));) {
      const { opcode, isFinal, body, size } = frame;
      unread = unread.subarray(size);
      if (opcode === OPCODE.close) return;
      if (opcode === OPCODE.ping) socket.write(frameOf(body, OPCODE.pong));
      if (opcode > OPCODE.close) continue;
      parts.push(body);
      if (isFinal) yield Buffer.concat(parts.splice(0)).toString();
    }
  }
}

/** @param {Duplex} socket */
export function close(socket) {
  socket.end(frameOf(new Uint8Array(), OPCODE.close), () => socket.destroy());
}

/** Undefined until all of it is there. A client's frames are always masked. @param {Buffer} bytes */
function firstFrame(bytes) {
  const [first = 0, second = 0] = bytes;
  const short = second & 0x7f;
  const start = 2 + (short === 126 ? 2 : short === 127 ? 8 : 0) + 4;
  if (bytes.length < start) return undefined;
  const length = short < 126
    ? short
    : short === 126
    ? bytes.readUInt16BE(2)
    : bytes.readUInt32BE(6);
  if (bytes.length < start + length) return undefined;
  const mask = bytes.subarray(start - 4, start);
  const body = bytes.subarray(start, start + length).map((byte, at) => byte ^ (mask[at % 4] ?? 0));
  return { opcode: first & 0x0f, isFinal: first >= FINAL, body, size: start + length };
}
