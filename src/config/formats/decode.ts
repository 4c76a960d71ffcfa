// Text as editors really save it: with a byte-order mark, in UTF-16, with any line ends.

import { readBytes, type ReadOptions } from "../../host/files.ts";

const SIZE_LIMIT = 256 * 1024;

/** Stands where bytes were not valid. Harmless in a comment, so only values are checked for it. */
export const UNDECODABLE = "\ufffd";

export function readUserBytes(path: string, options?: ReadOptions): Uint8Array | undefined {
  return readBytes(path, { limit: SIZE_LIMIT, ...options });
}

export function readUserText(path: string, options?: ReadOptions): string | undefined {
  const bytes = readUserBytes(path, options);
  return bytes && decode(bytes);
}

/** Without its byte-order mark, and with `\n` for every line end. */
export function decode(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes)
    .replace(/\r\r?\n|\r/g, "\n")
    // Joining two files with `cat` leaves a mark in the middle.
    .replace(/^\ufeff+/gm, "");
}

/** `text` with the encoding, byte-order mark and line ends of `original`. */
export function encodeLike(original: Uint8Array, text: string): Uint8Array {
  const encoding = encodingOf(original);
  const raw = new TextDecoder(encoding, { ignoreBOM: true }).decode(original);
  const marked = (raw.startsWith("\ufeff") ? "\ufeff" : "") + text;
  const whole = raw.includes("\r\n") ? marked.replaceAll("\n", "\r\n") : marked;
  if (encoding === "utf-8") return new TextEncoder().encode(whole);
  const view = new DataView(new ArrayBuffer(whole.length * 2));
  for (let index = 0; index < whole.length; index++) {
    view.setUint16(index * 2, whole.charCodeAt(index), encoding === "utf-16le");
  }
  return new Uint8Array(view.buffer);
}

function encodingOf([first, second]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if (first === 0xff && second === 0xfe || first && second === 0) return "utf-16le";
  if (first === 0xfe && second === 0xff || first === 0 && second) return "utf-16be";
  return "utf-8";
}

/** Gives the line number of an offset in `text`. */
export function lineFinder(text: string): (offset: number) => number {
  let line = 1;
  const lines = Uint32Array.from(text.split(""), (unit) => unit === "\n" ? line++ : line);
  return (offset) => lines[offset] ?? line;
}

/** Sets `section.name` to text that ends in a line break; removes it if `value` is undefined. */
export type Edit = (text: string, section: string, name: string, value?: string) => string;

export function lineEnd(text: string, offset: number): number {
  return text.indexOf("\n", offset) + 1 || text.length;
}

export function endLine(text: string): string {
  return text === "" || text.endsWith("\n") ? text : `${text}\n`;
}
