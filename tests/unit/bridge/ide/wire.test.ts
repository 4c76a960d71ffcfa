import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer } from "node:net";
import { linesOf, MOST_MESSAGE_BYTES } from "../../../../src/bridge/ide/lines.mjs";
import { close, frameOf, handshake, messagesOf } from "../../../../src/bridge/ide/websocket.mjs";

Deno.test("lines are put together from their parts, and one that is too long is dropped", async () => {
  const long = "x".repeat(MOST_MESSAGE_BYTES);
  const parts = ["a\nb", "c\n\n", long, "\n", long, "x", "x\nd\nunfinished"];
  const stream = { read: () => parts.length > 0 ? Buffer.from(parts.shift()) : null };
  assert.deepEqual(await Array.fromAsync(linesOf(stream)), ["a", "bc", "", long, "d"]);
});

Deno.test("a real WebSocket client gets back messages of each size of header", async () => {
  const server = createServer(async (socket) => {
    const [request] = await once(socket, "data");
    socket.pause().write(await handshake(`${request}`.match(/websocket-key: (\S+)/i)[1], "mcp"));
    for await (const text of messagesOf(socket)) socket.write(frameOf(Buffer.from(text)));
    close(socket);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const [hostname, { port }] = ["127.0.0.1", server.address()];
  using client = Deno.createHttpClient({ proxy: { transport: "tcp", hostname, port } });
  const socket = new WebSocket(`ws://${hostname}:${port}`, { protocols: ["mcp"], client });
  await once(socket, "open");
  for (const text of ["⧉", ...[125, 126, 65535, 65536, 400_000].map((size) => "x".repeat(size))]) {
    socket.send(text);
    assert.equal((await once(socket, "message"))[0].data, text);
  }
  socket.close();
  await Promise.all([once(socket, "close"), once(server.close(), "close")]);
});
