import assert from "node:assert/strict";
import { refuseEngineSockets } from "../../../../src/backends/container/backend.ts";
import { temporaryHost } from "../../../support/host.ts";
import { planWith } from "../../../support/plans.ts";

Deno.test("no volume may hold an engine's socket, not even a service's", () => {
  using host = temporaryHost();
  host.env.XDG_RUNTIME_DIR = host.cwd;
  Deno.writeTextFileSync(`${host.cwd}/docker.sock`, "");
  const volumes = (source) => [{ source, target: "/x", readOnly: true }];
  const check = (config) => () => refuseEngineSockets(host, planWith(config));
  for (const source of [host.home, "/elsewhere/docker.sock"]) {
    assert.throws(check({ volumes: volumes(source) }), /engine's socket/);
    const services = { db: { ports: [], volumes: volumes(source) } };
    assert.throws(check({ services }), /engine's socket/);
  }
  assert.doesNotThrow(check({ volumes: volumes(`${host.home}/data`) }));
});
