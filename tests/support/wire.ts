// Both ends of a bridge in one process.

import { Guest } from "../../src/bridge/guest.ts";
import { Yamux } from "../../src/bridge/wire/yamux.mjs";

export const bytes = (text) => new TextEncoder().encode(text);

/** Lets all that needs no timer happen. */
export const settle = () => new Promise((wake) => setTimeout(wake));

/** A pipe that cuts what is written into pieces of the sizes in `cuts`, in turn. */
export function pipe(cuts = [Infinity]) {
  let [controller, count, isOpen] = [undefined, 0, true];
  const readable = new ReadableStream({
    start: (given) => void (controller = given),
    cancel: () => void (isOpen = false),
  });
  return {
    readable,
    write(chunk) {
      while (isOpen && chunk.length > 0) {
        const size = cuts[count++ % cuts.length];
        controller.enqueue(chunk.slice(0, size));
        chunk = chunk.subarray(Math.min(size, chunk.length));
      }
      return Promise.resolve();
    },
    close() {
      if (isOpen) controller.close();
      isOpen = false;
    },
  };
}

/** The host's `guest`, and the `sandbox` end, which gives each of the host's orders to `obey`. */
export function bridgeWith(methods = {}, { obey = () => {}, cuts } = {}) {
  const [up, down] = [pipe(cuts), pipe(cuts)];
  const sandbox = new Yamux("guest", up.write);
  const ran = sandbox.run(down.readable, async (stream) => obey(await stream.readJson(999), stream))
    .finally(up.close);
  const stdin = new WritableStream({ write: down.write, close: down.close });
  const guest = new Guest({ stdin, stdout: up.readable }, new Map(Object.entries(methods)));
  return {
    guest,
    sandbox,
    async ask(request) {
      using stream = sandbox.open();
      await stream.writeJson(request);
      return await stream.readJson(2 ** 16);
    },
    async [Symbol.asyncDispose]() {
      guest.end();
      await Promise.all([guest.ended, ran]);
    },
  };
}

export async function readAll(stream) {
  const chunks = [];
  for (let chunk; (chunk = await stream.read());) chunks.push(chunk);
  return await new Blob(chunks).bytes();
}
