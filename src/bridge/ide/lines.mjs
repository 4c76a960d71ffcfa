// @ts-check
// Lines that may be longer than a stream's window. Both ends run this file.

/** @import { Stream } from "../wire/stream.mjs" */

/** A proposed edit holds its whole file. */
export const MOST_MESSAGE_BYTES = 2 * 1024 * 1024;

const NEWLINE = 10;

/** Passes over one that is too long. @param {Pick<Stream, "read">} stream */
export async function* linesOf(stream) {
  // One array, since a list of a peer's one-byte parts would outgrow the limit many times.
  const line = new Uint8Array(MOST_MESSAGE_BYTES);
  let size = 0;
  for (let bytes; (bytes = await stream.read());) {
    while (bytes.length > 0) {
      const end = bytes.indexOf(NEWLINE);
      const part = end < 0 ? bytes : bytes.subarray(0, end);
      bytes = bytes.subarray(part.length + 1);
      if (size + part.length <= line.length) line.set(part, size);
      size += part.length;
      if (end < 0) break;
      if (size <= line.length) yield new TextDecoder().decode(line.subarray(0, size));
      size = 0;
    }
  }
}
