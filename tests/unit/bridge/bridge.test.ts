import assert from "node:assert/strict";
import * as fc from "fast-check";
import { LIMITS, linesOf, rateLimiter, serve } from "../../../src/bridge/bridge.ts";

const bytes = (text) => new TextEncoder().encode(text);

Deno.test("no line is longer than the limit, however the input is cut", async () => {
  const chunk = fc.oneof(fc.uint8Array(), fc.nat(10_000).map((size) => bytes("x".repeat(size))));
  await fc.assert(
    fc.asyncProperty(fc.array(chunk), async (chunks) => {
      const lines = await Array.fromAsync(linesOf([...chunks, bytes("\nlast\n")]));
      assert.ok(lines.every(({ length }) => length <= LIMITS.requestBytes));
      assert.equal(lines.at(-1), "last");
    }),
    { seed: 1 },
  );
});

Deno.test("a burst is free, a flood is slowed, and a pause earns no more than one burst", () => {
  const delayAt = rateLimiter();
  for (const now of [0, 3_600_000]) {
    const delays = Array.from({ length: LIMITS.burst + LIMITS.perSecond }, () => delayAt(now));
    assert.deepEqual([delays[LIMITS.burst - 1], delays.at(-1)], [0, 1000]);
  }
});

Deno.test("only well-formed requests for a known method reach it", async () => {
  const requests = [
    ...["", "null", "{", '{"id":"1","method":"echo"}', '{"id":2,"method":"toString"}'],
    '{"id":3,"method":"echo","text":"hello"}',
  ];
  let answers = "";
  await serve(
    ReadableStream.from([bytes(`${requests.join("\n")}\n`)]),
    new WritableStream({ write: (chunk) => void (answers += new TextDecoder().decode(chunk)) }),
    new Map([["echo", ({ text }) => Promise.resolve(text)]]),
    new AbortController().signal,
  );
  assert.equal(answers, '{"id":2,"result":null}\n{"id":3,"result":"hello"}\n');
});
