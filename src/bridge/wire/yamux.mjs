// @ts-check
// Many streams over one pair of pipes, in the Yamux protocol:
// https://github.com/hashicorp/yamux/blob/master/spec.md
// Both ends run this file. The host's peer is hostile, so all that it can make us hold has a limit.

import { FLAG, Stream, StreamError, WINDOW } from "./stream.mjs";

export const TYPE = { data: 0, window: 1, ping: 2, goAway: 3 };

export const HEADER_BYTES = 12;

/** For each side. */
export const MOST_STREAMS = 128;

/** Waiting for a peer that does not read. A frame counts for more than its bytes, as it costs more. */
const MOST_QUEUED_BYTES = 24 * 1024 * 1024;
const FRAME_COST = 1024;

/** @type {(type: number, flags: number, id: number, length: number, body?: Uint8Array) => Uint8Array} */
export function frame(type, flags, id, length, body = new Uint8Array()) {
  const bytes = new Uint8Array(HEADER_BYTES + body.length);
  const view = new DataView(bytes.buffer);
  view.setUint8(1, type);
  view.setUint16(2, flags);
  view.setUint32(4, id);
  view.setUint32(8, length);
  bytes.set(body, HEADER_BYTES);
  return bytes;
}

export class Yamux {
  /** By the parity of their ids, which tells who opened them. @type {Map<number, Stream>[]} */
  #streams = [new Map(), new Map()];
  #queued = 0;
  #isOver = false;
  #nextId;
  #write;

  /**
   * @param {"host" | "guest"} side
   * @param {(bytes: Uint8Array) => Promise<void>} write Keeps the order of its calls.
   */
  constructor(side, write) {
    this.#nextId = side === "host" ? 1 : 2;
    this.#write = write;
  }

  /** The stream is broken from the start if there are too many, or the peer has gone. */
  open() {
    const id = this.#nextId;
    this.#nextId += 2;
    const isRefused = this.#isOver || this.#table(id).size >= MOST_STREAMS;
    const stream = this.#add(id);
    if (isRefused) stream.onFlags(FLAG.reset);
    if (isRefused) stream.close();
    else this.#send(frame(TYPE.window, FLAG.open, id, 0));
    return stream;
  }

  /**
   * Reads until the input ends, or throws if that breaks the protocol. Then all streams are broken.
   * @param {AsyncIterable<Uint8Array>} input
   * @param {(stream: Stream) => void} accept
   */
  async run(input, accept) {
    const header = new Uint8Array(HEADER_BYTES);
    const view = new DataView(header.buffer);
    let [filled, bodyLeft] = [0, 0];
    try {
      for await (let chunk of input) {
        while (chunk.length > 0) {
          const isBody = filled === HEADER_BYTES;
          const part = chunk.subarray(0, isBody ? bodyLeft : HEADER_BYTES - filled);
          chunk = chunk.subarray(part.length);
          if (isBody) {
            bodyLeft -= part.length;
            this.#find(view.getUint32(4))?.onData(part);
          } else {
            header.set(part, filled);
            filled += part.length;
            if (filled < HEADER_BYTES) break;
            bodyLeft = this.#beginFrame(view, accept);
          }
          if (bodyLeft > 0) continue;
          this.#endFrame(view);
          filled = 0;
        }
      }
    } finally {
      this.breakAll();
    }
  }

  breakAll() {
    this.#isOver = true;
    for (const table of this.#streams) table.forEach((stream) => stream.onFlags(FLAG.reset));
  }

  /** Returns the length of its body. @type {(view: DataView, accept: (s: Stream) => void) => number} */
  #beginFrame(view, accept) {
    const { version, type, flags, id, length } = fieldsOf(view);
    if (version !== 0 || type >= TYPE.goAway) throw new StreamError("That is not a frame.");
    if (type === TYPE.data && length > WINDOW) throw new StreamError("A frame is too long.");
    if (this.#queued > MOST_QUEUED_BYTES) throw new StreamError("The peer has stopped reading.");
    if (flags & FLAG.open && type === TYPE.ping) this.#send(frame(type, FLAG.accept, 0, length));
    else if (flags & FLAG.open) {
      const isOurs = id % 2 === this.#nextId % 2;
      if (isOurs || this.#find(id)) throw new StreamError("That stream's id is taken.");
      const hasRoom = !this.#isOver && this.#table(id).size < MOST_STREAMS;
      this.#send(frame(TYPE.window, hasRoom ? FLAG.accept : FLAG.reset, id, 0));
      if (hasRoom) accept(this.#add(id));
    }
    return type === TYPE.data ? length : 0;
  }

  /** @param {DataView} view */
  #endFrame(view) {
    const { type, flags, id, length } = fieldsOf(view);
    if (type !== TYPE.ping) this.#find(id)?.onFlags(flags, type === TYPE.window ? length : 0);
  }

  /** @param {number} id */
  #add(id) {
    const stream = new Stream({
      data: (bytes) => this.#send(frame(TYPE.data, 0, id, bytes.length, bytes)),
      control: (flags, credit = 0) => void this.#send(frame(TYPE.window, flags, id, credit)),
      release: () => void this.#table(id).delete(id),
    });
    this.#table(id).set(id, stream);
    return stream;
  }

  /** @param {number} id */
  #find(id) {
    return this.#table(id).get(id);
  }

  /** @param {number} id */
  #table(id) {
    return /** @type {Map<number, Stream>} */ (this.#streams[id % 2]);
  }

  /** Never throws. @param {Uint8Array} bytes */
  async #send(bytes) {
    if (this.#isOver) return;
    this.#queued += bytes.length + FRAME_COST;
    await this.#write(bytes).catch(() => this.breakAll());
    this.#queued -= bytes.length + FRAME_COST;
  }
}

/** @param {DataView} view */
function fieldsOf(view) {
  const [version, type, flags] = [view.getUint8(0), view.getUint8(1), view.getUint16(2)];
  return { version, type, flags, id: view.getUint32(4), length: view.getUint32(8) };
}
