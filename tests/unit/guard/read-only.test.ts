import assert from "node:assert/strict";
import { mountedOver, mountedReadOnly, plannedReadOnly } from "../../../src/guard/read-only.ts";

const bind = (source, target = source, readOnly = false) => ({ source, target, readOnly });
const HOOKS = "/code/app/.git/hooks";

function readOnlyWith({ mounts = [], volumes = [], innerEngine = false }) {
  const plan = {
    innerEngine,
    mounts: [bind("/code/app"), bind(HOOKS, HOOKS, true), ...mounts],
    services: { db: { volumes } },
  };
  return plannedReadOnly(plan, ["/code/app"]);
}

Deno.test("mounts that give no second way to write the project leave the hooks read-only", () => {
  const mounts = [bind("/code"), bind("/other", "/data"), bind("/code/app", "/copy", true)];
  const volumes = [bind("named", "/data"), bind("/code/app/seed", "/seed", true)];
  assert.deepEqual(readOnlyWith({ mounts, volumes }), [HOOKS]);
});

Deno.test("any way around the mount leaves nothing read-only", () => {
  const ways = [
    { innerEngine: true },
    { mounts: [bind("/code", "/all")] },
    { mounts: [bind("/code/app/data", "/data")] },
    { mounts: [bind(`${HOOKS}/pre-commit`)] },
    { volumes: [bind("/code/app/data")] },
  ];
  assert.deepEqual(ways.filter((way) => readOnlyWith(way).length > 0), []);
});

Deno.test("only a read-only mount of a local file system counts", () => {
  const table = [
    "1 0 8:1 /a /my\\040app/hooks ro,relatime - ext4 /dev/sda1 rw",
    "2 0 8:1 /b /writable rw,relatime - ext4 /dev/sda1 ro",
    "3 0 0:9 /c /shared ro,relatime master:1 - virtiofs share rw",
    "4 0 0:9 /d /remote ro - nfs4 server:/d rw",
  ];
  assert.deepEqual(mountedReadOnly(table.join("\n")), ["/my app/hooks"]);
});

Deno.test("the sandbox's own copy keeps the hooks out of reach, if they are on a local disk", () => {
  const copy = { ...bind("/state/git/hooks", HOOKS), standIn: "hooks" };
  const plan = (...others) => ({ mounts: [bind("/code/app"), copy, ...others], services: {} });
  assert.deepEqual(plannedReadOnly(plan(), ["/code/app"]), [HOOKS]);
  assert.deepEqual(plannedReadOnly(plan(bind("/code", "/all")), ["/code/app"]), []);
  const table = [
    "1 0 8:1 /a /local rw - ext4 /dev/sda1 rw",
    "2 1 8:1 /state /local/hooks rw - ext4 /dev/sda1 rw",
    "3 0 0:9 /b /remote rw - nfs4 server:/b rw",
    "4 3 8:1 /state /remote/hooks rw - ext4 /dev/sda1 rw",
  ];
  assert.deepEqual(mountedOver(table.join("\n")), ["/local/hooks"]);
});
