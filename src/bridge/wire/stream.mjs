// @ts-check
// One of the bridge's streams. Both ends run this file, so it uses nothing of Deno's or Node's.

export const FLAG = { open: 1, accept: 2, end: 4, reset: 8 };

/** What either side may send before the other has read any of it. */
export const WINDOW = 256 * 1024;

const MOST_FRAME_BYTES = 64 * 1024;
const NEWLINE = 10;

/**
 * How a stream reaches its peer.
 * @typedef {object} Link
 * @property {(bytes: Uint8Array) => Promise<void>} data
 * @property {(flags: number, credit?: number) => void} control
 * @property {() => void} release
 */

/** The peer has gone, or has broken the protocol. */
export class StreamError extends Error {}

/** It takes one reader and one writer at a time. */
export class Stream {
  /** One array, since a list of a peer's one-byte frames would outgrow the window many times. */
  #buffer = new Uint8Array();
  #buffered = 0;
  #credit = { ours: WINDOW, theirs: WINDOW };
  #hasEnded = { ours: false, theirs: false };
  #isSending = false;
  #isClosed = false;
  #isBroken = false;
  #changed = Promise.withResolvers();
  #broken = Promise.withResolvers();
  #link;

  /** Resolves when nothing more can be written. What has arrived can still be read. */
  broken = this.#broken.promise;

  /** @param {Link} link */
  constructor(link) {
    this.#link = link;
  }

  get isBroken() {
    return this.#isBroken;
  }

  /** All that has arrived, or null at the end. @returns {Promise<Uint8Array | null>} */
  async read() {
    while (this.#buffered === 0) if (!await this.#more()) return null;
    return this.#take(this.#buffered);
  }

  /**
   * The next line, as JSON. Undefined at the end, and for one that is no JSON or over `limit` bytes.
   * @param {number} limit
   * @returns {Promise<unknown>}
   */
  async readJson(limit) {
    const lineLength = () =>
      this.#buffer.subarray(0, Math.min(this.#buffered, limit)).indexOf(NEWLINE) + 1;
    while (lineLength() === 0) if (this.#buffered >= limit || !await this.#more()) return undefined;
    try {
      return JSON.parse(new TextDecoder().decode(this.#take(lineLength())));
    } catch {
      return undefined;
    }
  }

  /** Waits for as long as the peer is not reading. @param {Uint8Array} bytes */
  async write(bytes) {
    while (bytes.length > 0) {
      if (this.#isBroken) throw new StreamError("The bridge's stream was closed.");
      const size = Math.min(bytes.length, this.#credit.ours, MOST_FRAME_BYTES);
      if (size === 0 || this.#isSending) await this.#changed.promise;
      else {
        this.#send(bytes.subarray(0, size));
        bytes = bytes.subarray(size);
      }
    }
  }

  /** @param {unknown} value */
  writeJson(value) {
    return this.write(new TextEncoder().encode(`${JSON.stringify(value)}\n`));
  }

  /** Ends this side's half. */
  end() {
    if (!this.#hasEnded.ours && !this.#isBroken) this.#link.control(FLAG.end);
    this.#hasEnded.ours = true;
  }

  /** Every stream needs this, since it counts against the limit until then. */
  close() {
    if (this.#isClosed) return;
    this.#isClosed = true;
    const isFinished = this.#hasEnded.ours && this.#hasEnded.theirs;
    if (!isFinished && !this.#isBroken) this.#link.control(FLAG.reset);
    this.onFlags(FLAG.reset);
    this.#link.release();
  }

  [Symbol.dispose]() {
    this.close();
  }

  /** @param {Uint8Array} bytes */
  onData(bytes) {
    this.#credit.theirs -= bytes.length;
    if (this.#credit.theirs < 0) throw new StreamError("More was sent than the window allows.");
    const needed = this.#buffered + bytes.length;
    if (needed > this.#buffer.length) {
      const larger = new Uint8Array(Math.min(WINDOW, Math.max(needed, 2 * this.#buffered)));
      larger.set(this.#buffer.subarray(0, this.#buffered));
      this.#buffer = larger;
    }
    this.#buffer.set(bytes, this.#buffered);
    this.#buffered = needed;
    this.#wake();
  }

  /** @param {number} flags */
  onFlags(flags, credit = 0) {
    this.#credit.ours += credit;
    if (flags & FLAG.end) this.#hasEnded.theirs = true;
    if (flags & FLAG.reset) this.#isBroken = true;
    if (flags & FLAG.reset) this.#broken.resolve(undefined);
    this.#wake();
  }

  /** False at the end. The reader is back for more, so what it took before is room again. */
  async #more() {
    if (this.#hasEnded.theirs) return false;
    if (this.#isBroken) throw new StreamError("The bridge's stream was closed.");
    const room = WINDOW - this.#buffered - this.#credit.theirs;
    if (room >= WINDOW / 4) {
      this.#credit.theirs += room;
      this.#link.control(0, room);
    }
    await this.#changed.promise;
    return true;
  }

  /** Nobody waits for this, since a pipe that is not read never ends the wait. @param {Uint8Array} bytes */
  #send(bytes) {
    this.#credit.ours -= bytes.length;
    this.#isSending = true;
    this.#link.data(bytes).then(() => {
      this.#isSending = false;
      this.#wake();
    });
  }

  /** @param {number} size */
  #take(size) {
    const taken = this.#buffer.subarray(0, size);
    this.#buffered -= size;
    this.#buffer = this.#buffered > 0 ? this.#buffer.subarray(size) : new Uint8Array();
    return taken;
  }

  #wake() {
    this.#changed.resolve(undefined);
    this.#changed = Promise.withResolvers();
  }
}

/**
 * @typedef {object} Socket
 * @property {() => Promise<Uint8Array | null>} read
 * @property {(bytes: Uint8Array) => Promise<void>} write
 * @property {() => unknown} end
 * @property {() => void} close
 */

/**
 * Copies both ways until both have ended or one fails, and closes both.
 * @type {(stream: Stream, socket: Socket) => Promise<void>}
 */
export async function splice(stream, socket) {
  const outward = Promise.race([copy(socket, stream), stream.broken]);
  // Either peer may leave at any time, and closing is how the other hears of it.
  await Promise.all([copy(stream, socket), outward]).catch(() => {});
  stream.close();
  socket.close();
}

/** @type {(from: Socket, to: Socket) => Promise<void>} */
async function copy(from, to) {
  for (let bytes; (bytes = await from.read());) await to.write(bytes);
  await to.end();
}
