// Reads the image on the host's clipboard.

import { type Desktop, unattached } from "../../host/desktop.ts";
import { attempt, Failure } from "../../host/errors.ts";
import { basename } from "../../host/paths.ts";
import { abortable, spawn } from "../../host/process.ts";
import { formatBytes } from "../../host/text.ts";
import { imageTypeOf, readerOf, typeToRead } from "./reader.ts";

export const MOST_IMAGE_BYTES = 32 * 1024 * 1024;
const MOST_LIST_BYTES = 64 * 1024;

export interface Image {
  type: string;
  bytes: Uint8Array;
}

/** Undefined for anything else. Its failures say nothing of what the clipboard holds but its size. */
export async function readImage(desktop: Desktop, signal: AbortSignal): Promise<Image | undefined> {
  const bytes = await readBytes(desktop, signal);
  const type = bytes && imageTypeOf(bytes);
  return type ? { type, bytes } : undefined;
}

async function readBytes(desktop: Desktop, signal: AbortSignal): Promise<Uint8Array | undefined> {
  const reader = readerOf(desktop);
  const read = (command: string[], most: number) => outputOf(desktop, command, most, signal);
  if ("script" in reader) {
    const base64 = await (await read(reader.script, MOST_IMAGE_BYTES * 4 / 3)).text();
    return attempt(() => Uint8Array.fromBase64(base64), SyntaxError);
  }
  const type = typeToRead(await (await read(reader.list, MOST_LIST_BYTES)).text());
  return type ? await (await read([...reader.read, type], MOST_IMAGE_BYTES)).bytes() : undefined;
}

/** Empty if the program fails, which is how most say that the clipboard is. */
async function outputOf(desktop: Desktop, command: string[], most: number, signal: AbortSignal) {
  const [program = "", ...args] = command;
  const child = spawn(program, args, { ...unattached(desktop), stdout: "piped" });
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  const sink = new WritableStream<Uint8Array<ArrayBuffer>>({
    write(chunk) {
      if ((size += chunk.length) <= most) return void chunks.push(chunk);
      throw new Failure(
        `The clipboard's image is larger than ${formatBytes(MOST_IMAGE_BYTES)}.`,
        "Copy a smaller one.",
      );
    },
  });
  try {
    await child.stdout.pipeTo(sink, { signal });
    return new Blob((await abortable(child.status, signal)).success ? chunks : []);
  } catch (error) {
    // With its group, since wl-paste leaves the copying to a `cat`.
    attempt(() => Deno.kill(-child.pid, "SIGKILL"));
    if (!signal.aborted) throw error;
    throw new Failure(
      `${basename(program)} got no answer from the host's clipboard.`,
      "Copy the image again, then paste it.",
    );
  }
}
