import assert from "node:assert/strict";
import * as fc from "fast-check";
import { fillIn } from "../../../../src/config/values/references.ts";
import { readDefaults } from "../../../../src/backends/container/engine/pull.ts";
import { run } from "../../../../src/host/process.ts";
import {
  behaviourOf,
  withoutSecrets,
} from "../../../../src/backends/container/services/behaviour.ts";
import { startScript } from "../../../../src/backends/container/services/handover.ts";
import { verdict } from "../../../../src/backends/container/services/ready.ts";

const IMAGE = { entrypoint: ["/entry"], command: ["serve"], healthCheck: [], ports: [80] };

function behaviour(service, image = {}) {
  return behaviourOf(
    { env: {}, command: [], ready: [], ports: [], ...service },
    { ...IMAGE, ...image },
    (text) => fillIn(text, () => "hunter2"),
    { HTTP_PROXY: "http://gate" },
  );
}

Deno.test("a service with no ${NAME} starts as its image says, and needs no shell", () => {
  const { start, handover, check } = behaviour({ env: { A: "$${B}" }, ready: ["/check"] });
  assert.deepEqual(start, { env: { HTTP_PROXY: "http://gate", A: "${B}" }, args: [] });
  assert.deepEqual([handover, check], [undefined, { command: ["/check"] }]);
});

Deno.test("a value of ${NAME} reaches the engine on stdin alone, wherever it is used", () => {
  for (const use of [{ env: { A: "x${S}" } }, { command: ["${S}"] }, { ready: ["${S:-y}"] }]) {
    const { start, handover, check, secrets } = behaviour({ ready: ["/check"], ...use });
    assert.doesNotMatch(JSON.stringify([start, check.command]), /hunter2/);
    assert.match(`${handover} ${check.input}`, /hunter2/);
    assert.deepEqual(secrets, ["hunter2"]);
  }
});

Deno.test("a handover keeps the image's entry point, and its command unless one is given", () => {
  const env = { A: "${S}" };
  assert.match(behaviour({ env }).handover, /^exec \/entry serve$/m);
  assert.match(behaviour({ env, command: ["work"] }).handover, /^exec \/entry work$/m);
});

Deno.test("a handover delivers any text as it is", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."a '\"\\$`\n;*é-=") });
  const property = fc.asyncProperty(text, async (value) => {
    const print = async (argv) =>
      (await run("sh", [], { input: startScript({ A: value, "b.c-d": value }, argv) })).stdout;
    assert.equal(await print(["printenv", "A", "b.c-d"]), `${value}\n${value}\n`);
    assert.equal(await print(["printf", "%s", value]), value);
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

Deno.test("the image's health check stands in for a ready command", () => {
  const checkOf = (inspected, ready = []) => behaviour({ ready }, readDefaults(inspected)).check;
  const withTest = (...Test) => ({ Config: { Healthcheck: { Test } } });
  assert.deepEqual(checkOf(withTest("CMD", "ping", "-q")), { command: ["ping", "-q"] });
  assert.deepEqual(checkOf(withTest("CMD-SHELL", "a || b")).command, ["/bin/sh", "-c", "a || b"]);
  assert.deepEqual(checkOf({ Healthcheck: { Test: ["CMD", "podman"] } }).command, ["podman"]);
  assert.deepEqual(checkOf(withTest("CMD", "ping"), ["own"]).command, ["own"]);
  assert.equal(checkOf(withTest("NONE")), undefined);
  assert.equal(checkOf({ Config: null }), undefined);
});

Deno.test("the ports to try are the TCP ports that are exposed or published", () => {
  const image = readDefaults({ Config: { ExposedPorts: { "53/udp": {}, "80/tcp": {}, 81: {} } } });
  const ports = [[80, "tcp"], [90, "tcp"], [91, "udp"]]
    .map(([sandbox, protocol]) => ({ sandbox, protocol }));
  assert.deepEqual(behaviour({ ports }, image).ports.sort(), [80, 81, 90]);
});

Deno.test("when a service counts as ready", () => {
  const over = (signs) =>
    [0, 5, 60, 121].map((s) => verdict({ ...signs, waited: s * 1000 })).join();
  assert.equal(over({ passesCheck: true }), "ready,ready,ready,ready");
  assert.equal(over({ passesCheck: false }), "wait,wait,wait,failed");
  assert.equal(over({ passesCheck: true, listens: false }), "wait,wait,ready,ready");
  assert.equal(over({ listens: true }), "ready,ready,ready,ready");
  assert.equal(over({ listens: false }), "wait,wait,silent,silent");
  assert.equal(over({}), "wait,ready,ready,ready");
});

Deno.test("secrets are masked whole, and line by line", () => {
  const secrets = ["abc", "abc-def", "one\r\ntwo\n", "", " "];
  assert.equal(withoutSecrets("abc-def abc, two and one", secrets), "*** ***, *** and ***");
});
