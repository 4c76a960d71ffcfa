import assert from "node:assert/strict";
import * as fc from "fast-check";
import { MOST_CONNECTIONS, MOST_REQUEST_BYTES } from "../../../src/bridge/guest.ts";
import { Rate } from "../../../src/bridge/rate.ts";
import { StreamError, WINDOW } from "../../../src/bridge/wire/stream.mjs";
import { MOST_STREAMS } from "../../../src/bridge/wire/yamux.mjs";
import { bridgeWith, bytes, readAll, settle } from "../../support/wire.ts";

/** Answers only once the sender has ended its half. */
async function echo({ stream }) {
  await stream.write(await readAll(stream));
}

Deno.test("streams arrive whole and apart, however the pipe cuts them", async () => {
  const sizes = fc.array(fc.nat(3 * WINDOW), { minLength: 1, maxLength: 4 });
  const cuts = fc.array(fc.integer({ min: 1, max: 13 })).map((small) => [...small, 50_000]);
  await fc.assert(
    fc.asyncProperty(sizes, cuts, async (sizes, cuts) => {
      await using bridge = bridgeWith({ echo }, { cuts });
      await Promise.all(sizes.map(async (size, index) => {
        const sent = Uint8Array.from({ length: size }, (_, at) => (at + index) % 251);
        using stream = bridge.sandbox.open();
        await stream.writeJson({ method: "echo" });
        await stream.write(sent);
        stream.end();
        assert.deepEqual(await readAll(stream), sent);
      }));
    }),
    { seed: 1, numRuns: 20 },
  );
});

Deno.test("a stream that is not read holds up its writer and no other stream", async () => {
  await using bridge = bridgeWith({
    deaf: ({ stream }) => stream.broken,
    ping: () => Promise.resolve("pong"),
  });
  const stream = bridge.sandbox.open();
  await stream.writeJson({ method: "deaf" });
  let hasWritten = false;
  const writing = stream.write(new Uint8Array(WINDOW)).then(() => hasWritten = true);
  assert.equal(await bridge.ask({ method: "ping" }), "pong");
  await settle();
  assert.ok(!hasWritten);
  stream.close();
  await assert.rejects(writing, StreamError);
});

Deno.test("an answer can still be read after its sender has closed the stream", async () => {
  await using bridge = bridgeWith({ ping: () => Promise.resolve("pong") });
  using stream = bridge.sandbox.open();
  await stream.writeJson({ method: "ping" });
  await stream.broken;
  assert.deepEqual(await readAll(stream), bytes('"pong"\n'));
});

Deno.test("only a short, well-formed request for a method that is offered reaches it", async () => {
  await using bridge = bridgeWith({ say: ({ body }) => Promise.resolve(body.text) });
  const long = { method: "say", text: "x".repeat(MOST_REQUEST_BYTES) };
  for (const request of [null, [], { method: 1 }, { method: "toString" }, long]) {
    assert.equal(await bridge.ask(request), null);
  }
  assert.equal(await bridge.ask({ method: "say", text: "hello" }), "hello");
});

Deno.test("the sandbox connects only to a port that the host listens on for it", async () => {
  const obey = (_order, stream) => stream.writeJson({ isTaken: false });
  await using bridge = bridgeWith({}, { obey });
  const listening = await bridge.guest.listen(3845, (stream) => stream.writeJson("served"));
  assert.equal(await bridge.ask({ method: "connect", port: 3845 }), "served");
  await assert.rejects(bridge.ask({ method: "connect", port: 3846 }), StreamError);
  listening[Symbol.dispose]();
  await assert.rejects(bridge.ask({ method: "connect", port: 3845 }), StreamError);
});

Deno.test("a server of the host's that does not read does not hold up the guest's end", async () => {
  const obey = (_order, stream) => stream.writeJson({ isTaken: false });
  await using bridge = bridgeWith({}, { obey });
  const reached = Promise.withResolvers();
  await bridge.guest.listen(3845, () => (reached.resolve(), new Promise(() => {})));
  const asked = assert.rejects(bridge.ask({ method: "connect", port: 3845 }), StreamError);
  await reached.promise;
  bridge.guest.end();
  await Promise.all([bridge.guest.ended, asked]);
});

Deno.test("connections to the host's ports leave room for requests", async () => {
  const obey = (_order, stream) => stream.writeJson({ isTaken: false });
  await using bridge = bridgeWith({ ping: () => Promise.resolve("pong") }, { obey });
  await bridge.guest.listen(3845, (stream) => stream.writeJson("served").then(() => stream.broken));
  const connect = async (stream = bridge.sandbox.open()) => {
    await stream.writeJson({ method: "connect", port: 3845 });
    return await stream.readJson(99).then(() => stream, () => stream.close());
  };
  const tries = await Promise.all(Array.from({ length: MOST_STREAMS }, () => connect()));
  const held = tries.filter(Boolean);
  assert.equal(held.length, MOST_CONNECTIONS);
  assert.equal(await bridge.ask({ method: "ping" }), "pong");
  held[0].close();
  await settle();
  assert.ok(await connect());
});

Deno.test("streams over the limit are refused until one closes", async () => {
  await using bridge = bridgeWith({ ping: () => Promise.resolve("pong") });
  const held = Array.from({ length: MOST_STREAMS }, () => bridge.sandbox.open());
  await assert.rejects(bridge.ask({ method: "ping" }), StreamError);
  held[0].close();
  await settle();
  assert.equal(await bridge.ask({ method: "ping" }), "pong");
});

Deno.test("a burst is free, a flood is slowed or refused, and a pause earns one burst", () => {
  const [slowed, refused] = [new Rate(3, 500), new Rate(3, 500)];
  for (const now of [0, 3_600_000]) {
    assert.deepEqual([1, 2, 3, 4, 5].map(() => slowed.delay(now)), [0, 0, 0, 500, 1000]);
    assert.equal([1, 2, 3, 4, 5].filter(() => refused.allows(now)).length, 3);
    assert.deepEqual([499, 500, 501].map((ms) => refused.allows(now + ms)), [false, true, false]);
  }
});
