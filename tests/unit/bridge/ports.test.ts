import assert from "node:assert/strict";
import { listenersIn } from "../../../src/bridge/guest/listeners.mjs";
import { hostPortsFor, reservedPorts } from "../../../src/bridge/ports/choice.ts";
import { listenOnLoopback } from "../../../src/bridge/ports/loopback.ts";
import { describeSwitches, hostSwitches } from "../../../src/bridge/switches.ts";
import { defaultConfig } from "../../../src/config/settings.ts";

Deno.test("a switch that is not set follows the terminal, and forwarding also the network", () => {
  const on = (set, isAttended, network) =>
    describeSwitches(hostSwitches({ ...defaultConfig().host, ...set }, isAttended, network));
  assert.deepEqual(on({}, true, "open"), ["browser", "forward", "notify"]);
  assert.deepEqual(on({}, true, "public"), ["browser", "notify"]);
  assert.deepEqual(on({}, false, "open"), []);
  assert.deepEqual(on({ browser: false, notify: false, ide: true }, true, "open"), [
    "forward",
    "ide",
  ]);
  assert.deepEqual(on({ forward: true, ports: [80] }, false, "off"), ["forward", "port 80"]);
});

Deno.test("a port keeps its number unless that is privileged, conventional or the user's", () => {
  const first = (port, earlier) => hostPortsFor(port, [4000], earlier).slice(0, 2);
  assert.deepEqual(first(3000), [3000, 23000]);
  assert.deepEqual(first(3000, 23005), [23005, 3000]);
  assert.deepEqual([80, 2375, 9229, 5432, 4000].map((port) => first(port)[0]), [
    20080,
    22375,
    29229,
    25432,
    24000,
  ]);
  assert.deepEqual(first(7017), [7017, 27018], "a spare port is not MongoDB's either");
  assert.deepEqual(first(39999), [39999, 29999]);
});

Deno.test("shared and published ports are reserved, and those that the host's variables name", () => {
  const env = {
    DOCKER_HOST: "tcp://127.0.0.1:12375",
    https_proxy: "http://me:pw@localhost:7890/",
    OPENAI_BASE_URL: "http://[::1]:4000/v1",
    VAULT_ADDR: "https://vault.example.com:8201",
    APP_URL: "http://localhost:3000",
  };
  const plan = { ports: [{ host: 3000 }], services: {} };
  assert.deepEqual(reservedPorts(plan, [3845], env), [3845, 3000, 12375, 7890, 4000]);
});

Deno.test("only listeners that localhost reaches count", () => {
  const line = (local, state = "0A") =>
    `   0: ${local} 00000000:0000 ${state} 00000000:00000000 00:00000000 00000000  1000        0 77 1 0000000000000000 100 0 0 10 0`;
  const table = [
    "  sl  local_address rem_address   st tx_queue rx_queue tr tm->when retrnsmt   uid  timeout inode",
    ...["00000000:0001", "0100007F:0002", `${"0".repeat(32)}:0003`].map((local) => line(local)),
    line("00000000000000000000000001000000:0004"),
    line("0000000000000000FFFF00000100007F:0BB8"),
    // Docker's name server, the container's own address, and a connection.
    ...[line("0B00007F:0006"), line("020011AC:0007"), line("0100007F:0008", "01")],
  ];
  assert.deepEqual(
    listenersIn(table.join("\n")),
    [1, 2, 3, 4, 3000].map((port) => ({ port, inode: "77" })),
  );
});

Deno.test("a port that the host uses on any address is left alone, and not even called", async () => {
  for (const hostname of ["127.0.0.1", "::1"]) {
    using server = Deno.listen({ hostname, port: 0 });
    assert.equal(await listenOnLoopback(server.addr.port, assert.fail), undefined);
    using ours = await Deno.connect({ hostname, port: server.addr.port });
    using first = await server.accept();
    assert.equal(first.remoteAddr.port, ours.localAddr.port);
  }
});
