// The sandbox can write anything to the bridge's pipe, and need not read.

import assert from "node:assert/strict";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import * as fc from "fast-check";
import { Guest } from "../../../src/bridge/guest.ts";
import { FLAG, StreamError, WINDOW } from "../../../src/bridge/wire/stream.mjs";
import { frame, MOST_STREAMS, TYPE } from "../../../src/bridge/wire/yamux.mjs";
import { bytes, pipe, readAll, settle } from "../../support/wire.ts";

const data = (id, body, flags = 0) => frame(TYPE.data, flags, id, body.length, body);
const request = (id, body) => data(id, bytes(`${JSON.stringify(body)}\n`), FLAG.open);

const METHODS = new Map(Object.entries({
  echo: async ({ stream }) => void await stream.write(await readAll(stream)),
  deaf: ({ stream }) => stream.broken,
  large: ({ stream }) => stream.write(new Uint8Array(4 * WINDOW)),
}));

const id = fc.oneof({ arbitrary: fc.nat(9), weight: 9 }, fc.nat(2 ** 32 - 1));
const json = fc.oneof(
  fc.record({
    method: fc.constantFrom(...METHODS.keys(), "connect", "__proto__"),
    port: fc.nat(2),
  }),
  fc.array(fc.integer({ min: -1, max: 70_000 })),
  fc.jsonValue(),
);
const body = fc.oneof(
  json.map((value) => bytes(`${JSON.stringify(value)}\n`)),
  fc.uint8Array(),
  fc.nat(WINDOW + 1).map((size) => new Uint8Array(size).fill(91)),
);
const piece = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(fc.nat(300), json).map(([n, its]) => request(2 * n, its)) },
  {
    weight: 12,
    arbitrary: fc.tuple(id, body, fc.constantFrom(0, 0, 0, FLAG.end, FLAG.reset))
      .map((args) => data(...args)),
  },
  {
    weight: 4,
    arbitrary: fc.tuple(fc.nat(3), fc.nat(15), id, fc.nat(2 ** 32 - 1)).map((its) => frame(...its)),
  },
  { weight: 1, arbitrary: fc.uint8Array() },
);

Deno.test("no input crashes the host's end, or keeps it from ending", async () => {
  const cuts = fc.array(fc.integer({ min: 1, max: 30 })).map((small) => [...small, 60_000]);
  const seen = { answers: 0, reports: 0, connections: 0 };
  await fc.assert(
    fc.asyncProperty(
      fc.array(piece, { maxLength: 40, size: "max" }),
      cuts,
      async (pieces, cuts) => {
        const input = pipe(cuts);
        const write = (chunk) =>
          void (seen.answers += chunk[1] === TYPE.data && chunk[7] % 2 === 0);
        const guest = new Guest(
          { stdin: new WritableStream({ write }), stdout: input.readable },
          METHODS,
        );
        const orders = [
          guest.listen(1, async (stream) => void (seen.connections++, await readAll(stream))),
          Array.fromAsync(guest.listeningPorts(), (ports) => {
            assert.ok(ports.every((port) => port >= 1 && port <= 65535));
            seen.reports++;
          }),
        ].map((order) => order.catch((error) => assert.ok(error instanceof StreamError, error)));
        for (const one of pieces) input.write(one);
        input.close();
        // One that hung would leave nothing to wait for, which fails the test.
        await Promise.all([guest.ended, ...orders]);
        assert.ok(guest.signal.aborted);
      },
    ),
    { seed: 1, numRuns: 1000 },
  );
  assert.ok(Object.values(seen).every((count) => count >= 5), JSON.stringify(seen));
});

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

async function heldBytes() {
  for (let round = 0; round < 2; round++) await settle().then(() => collectGarbage());
  const { heapUsed, external } = Deno.memoryUsage();
  return heapUsed + external;
}

function* times(count, make) {
  for (let step = 1; step <= count; step++) yield* make(step);
}

/** Each would make a host without limits hold over 100 MB. */
const FLOODS = {
  "a line without end":
    () => [request(2, {}), ...times(2000, () => [data(2, new Uint8Array(2 ** 16))])],
  "one frame without end":
    () => [frame(TYPE.data, FLAG.open, 2, 2 ** 32 - 1), new Uint8Array(2 ** 27)],
  "ever more full streams": () =>
    times(
      8 * MOST_STREAMS,
      (n) => [request(2 * n, { method: "deaf" }), data(2 * n, new Uint8Array(WINDOW - 99))],
    ),
  "frames of one byte": () =>
    times(5, (n) => [
      request(2 * n, { method: "deaf" }),
      new Uint8Array(13 * 200_000).map((_, at) =>
        [0, 0, 0, 0, 0, 0, 0, 2 * n, 0, 0, 0, 1, 7][at % 13]
      ),
    ]),
  "pings": () => times(500_000, () => [frame(TYPE.ping, FLAG.open, 0, 1)]),
  "answers that it asks for and resets": () =>
    times(
      3000,
      (
        n,
      ) => [request(2 * n, { method: "large" }), "wait", frame(TYPE.window, FLAG.reset, 2 * n, 0)],
    ),
};

for (const [name, flood] of Object.entries(FLOODS)) {
  Deno.test(`the host holds little for a sandbox that never reads, and sends ${name}`, async () => {
    const before = await heldBytes();
    let held;
    async function* input() {
      try {
        for (const part of flood()) await (part === "wait" ? settle() : yield part);
      } finally {
        held = await heldBytes() - before;
      }
    }
    const stdin = new WritableStream({ write: () => new Promise(() => {}) });
    const guest = new Guest({ stdin, stdout: input() }, METHODS);
    await guest.ended;
    assert.ok(held < 64 * 2 ** 20, `${held} bytes`);
  });
}
