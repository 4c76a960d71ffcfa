// With no -p, so that only the bridge can be the way in or out.

import assert from "node:assert/strict";
import { assertNothingLeaked } from "../support/leaks.ts";
import { freePort, WEB_SERVER } from "../support/servers.ts";
import { until } from "../support/world.ts";
import { ENGINES, fetchPort, get, worldOn } from "./machine.ts";

for (const engine of ENGINES) {
  Deno.test(`a server on ::1 is forwarded, and the host's is reached, on ${engine}`, async () => {
    const address = { hostname: "127.0.0.1", port: 0, onListen() {} };
    await using shared = Deno.serve(address, () => new Response("host"));
    const host = { forward: true, ports: [shared.addr.port] };
    await using world = await worldOn(engine, { host });
    const port = freePort();

    const server = world.start(["run", "node", ...WEB_SERVER("inner", port, "::1")]);
    assert.equal(await until("the port", () => fetchPort(port).catch(() => {}), 600), "inner");
    assert.equal(await world.inside(get(`localhost:${shared.addr.port}`)), "host\n");

    server.kill("SIGTERM");
    await server.end();
    await assert.rejects(fetchPort(port));
    await assertNothingLeaked(world);
  });
}
