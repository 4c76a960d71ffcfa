import assert from "node:assert/strict";
import { openBridge } from "../../../src/bridge/bridge.ts";
import { temporaryHost } from "../../support/host.ts";
import { until } from "../../support/world.ts";

/** A sandbox in which each guest ends at once. */
function brokenSandbox() {
  const sandbox = {
    starts: 0,
    exec() {
      sandbox.starts++;
      const streams = { stdin: new WritableStream(), stdout: ReadableStream.from([]) };
      return Promise.resolve({ ...streams, status: Promise.resolve(), kill() {} });
    },
  };
  return sandbox;
}

Deno.test("a guest that keeps ending holds up no command, and is reported after it", async () => {
  using host = temporaryHost();
  const sandbox = brokenSandbox();
  const feature = { setUp: (guest) => guest.listen(1), variables: { A: "ours", B: "ours" } };
  const options = { sandbox, session: "s", terminal: host.terminal, usersVariables: { B: "" } };
  {
    await using bridge = await openBridge([feature], options);
    assert.deepEqual([bridge.variables.A, bridge.variables.B], ["ours", undefined]);
    await until("new starts", () => sandbox.starts > 5);
    assert.equal(host.output.stderr, "");
  }
  assert.match(host.output.stderr, /^asylum: warning: The bridge to the host ended [56] times/);
});

Deno.test("a command that ends before the delay starts no guest", async () => {
  using host = temporaryHost();
  const [sandbox, { terminal }] = [brokenSandbox(), host];
  const bridge = await openBridge([{}], { sandbox, terminal, session: "s", delayMs: 60_000 });
  await bridge[Symbol.asyncDispose]();
  assert.equal(sandbox.starts, 0);
});
