import assert from "node:assert/strict";
import { differences, extraReach, newlyHidden, unenforced } from "../../../src/plan/drift.ts";
import { foldersToOwn } from "../../../src/plan/mounts.ts";
import { planWith } from "../../support/plans.ts";

const ROOT = "/home/me/app";
const volume = (source, target = source, readOnly = false) => ({ source, target, readOnly });
const mountAt = (plan, target) => plan.mounts.find((mount) => mount.target === target);
const network = (mode, ...allow) => ({ network: { mode, allow } });

Deno.test("of the host, only the project, the agents' config and the history are writable", () => {
  const writable = planWith().mounts.filter(({ kind, readOnly }) => kind === "bind" && !readOnly);
  assert.deepEqual(writable.map(({ source }) => source), [
    "/home/me/.asylum/agents/claude",
    "/home/me/.asylum/projects/app-1/history",
    ROOT,
  ]);
});

Deno.test("a volume replaces a cache, and never a protection", () => {
  const hooks = `${ROOT}/.git/hooks`;
  const plan = planWith(
    { volumes: [volume("/home/me/.npm"), volume(hooks)] },
    { git: { outside: [], readOnly: [hooks] } },
  );
  assert.equal(mountAt(plan, "/home/me/.npm").kind, "bind");
  assert.equal(mountAt(plan, hooks).readOnly, true);
});

Deno.test("a hidden path's parents are pinned, and nothing is mounted inside it", () => {
  const hidden = [{ path: `${ROOT}/a/b/keys`, isFolder: true }];
  const plan = planWith({}, { hidden, shadowed: [`${ROOT}/a/b/keys/node_modules`] });
  const inProject = plan.mounts.filter(({ target }) => target.startsWith(`${ROOT}/`));
  assert.deepEqual(inProject.map(({ kind, target }) => `${kind} ${target.slice(ROOT.length)}`), [
    "bind /a",
    "bind /a/b",
    "hidden /a/b/keys",
  ]);
});

Deno.test("volumes that would undo the sandbox are refused", () => {
  const hidden = [{ path: `${ROOT}/key.pem`, isFolder: false }];
  const refuses = (entry, message) =>
    assert.throws(() => planWith({ volumes: [entry] }, { hidden }), message);
  refuses(volume("/home/me", "/h"), /would show .*key\.pem/);
  refuses(volume("/data", ROOT), /would cover/);
});

Deno.test("Docker inside is refused with whatever it could lift", () => {
  for (const policy of [network("public"), { hide: ["x"] }, { limits: { cpus: 1 } }]) {
    assert.throws(() => planWith({ docker: true, ...policy }), /could lift/);
  }
  assert.equal(planWith({ docker: true }).innerEngine, true);
});

Deno.test("set-up never changes the owner of a folder of the host's", () => {
  const plan = planWith(
    { volumes: [volume("/data", "/home/me/deep/data"), volume("/home/me/.local")] },
    { shadowed: [`${ROOT}/web/node_modules`] },
  );
  const owned = foldersToOwn(plan.mounts, "/home/me", ["/home/me/.local/share/direnv"]);
  for (const path of ["/home/me", "/home/me/deep", `${ROOT}/web/node_modules`]) {
    assert.ok(owned.includes(path), path);
  }
  for (const path of [ROOT, `${ROOT}/web`, "/home/me/deep/data", "/home/me/.local/share"]) {
    assert.ok(!owned.includes(path), path);
  }
});

Deno.test("stricter settings are told from those that are merely different", () => {
  const cases = [
    [network("open"), network("public"), ["network: public"]],
    [network("off"), network("allowlist"), []],
    [network("allowlist", "a.test"), network("allowlist"), ["no access to a.test"]],
    [network("allowlist"), network("allowlist", "a.test"), []],
    [{ hide: ["*.pem", "!ca.pem"] }, { hide: ["*.pem", ".env"] }, ["hide: .env", "hide: ca.pem"]],
    [{ limits: { cpus: 2 } }, { limits: { cpus: 4, pids: 100 } }, ["limits.pids"]],
    [{ volumes: [volume("/d")] }, { volumes: [volume("/d", "/d", true)] }, ["read-only /d"]],
    [{ volumes: [volume("/d")] }, {}, []],
  ];
  for (const [running, wanted, expected] of cases) {
    assert.deepEqual(unenforced(planWith(running), planWith(wanted)), expected);
    assert.equal(differences(planWith(running), planWith(wanted)).length, 1);
  }
});

Deno.test("a read-only volume is not enforced while any other way to write it is left", () => {
  const docs = `${ROOT}/docs`;
  const cases = [
    [[], [volume(docs, docs, true)], true],
    [[], [volume("/elsewhere", docs, true)], true],
    [[volume("/d")], [volume("/d/part", "/part", true)], true],
    [[volume("/d/part")], [volume("/d", "/d", true)], true],
    // A second, read-only view takes nothing away.
    [[], [volume(docs, "/reference", true)], false],
    [[], [volume("/d", "/d", true)], false],
    [[volume(docs, docs, true)], [volume(docs, docs, true)], false],
  ];
  for (const [running, wanted, isRefused] of cases) {
    const found = unenforced(planWith({ volumes: running }), planWith({ volumes: wanted }));
    assert.deepEqual(found, isRefused ? [`read-only ${wanted[0].source}`] : []);
  }
});

Deno.test("a sandbox reaches more only by what the launch did not ask for", () => {
  const port = (address) => ({ ports: [{ address, host: 80, sandbox: 80, protocol: "tcp" }] });
  const service = (volumes) => ({ services: { db: { ports: [], volumes } } });
  const cases = [
    [{ docker: true }, {}, /Docker inside/],
    [{ volumes: [volume("/d")] }, {}, /can write \/d/],
    [{ volumes: [volume("/d", "/d", true)] }, {}, /can read \/d/],
    [service([volume("/d")]), {}, /can write \/d/],
    [port("0.0.0.0"), {}, /Other machines/],
    [port("127.0.0.1"), {}, /^$/],
    [{ volumes: [volume("/d/part")] }, { volumes: [volume("/d")] }, /^$/],
    [{ volumes: [volume(`${ROOT}/docs`, "/docs")] }, {}, /^$/],
    [{}, { docker: true, ...port("0.0.0.0") }, /^$/],
  ];
  for (const [running, wanted, expected] of cases) {
    assert.match(extraReach(planWith(running), planWith(wanted)).join(), expected);
  }
});

Deno.test("shared memory is a size, and no protection", () => {
  const sized = (shm) => planWith({ limits: { shm } });
  assert.equal(planWith({ docker: true, limits: { shm: 1e9 } }).shm, 1e9);
  assert.deepEqual(unenforced(sized(2e9), sized(1e9)), []);
  assert.deepEqual(differences(sized(2e9), sized(1e9)), ["limits.shm"]);
  const { shm: _, ...earlier } = planWith();
  assert.deepEqual(differences(earlier, planWith()), []);
  assert.deepEqual(differences(earlier, sized(1e9)), ["limits.shm"]);
});

Deno.test("a plan that was stored compares as it did before", () => {
  const plan = planWith({ limits: { memory: 1e9 } });
  assert.deepEqual(differences(JSON.parse(JSON.stringify(plan)), plan), []);
});

Deno.test("a file that matches hide and came later is known to be readable", () => {
  const hidden = [{ path: `${ROOT}/new.pem`, isFolder: false }];
  assert.deepEqual(newlyHidden(planWith(), planWith({}, { hidden })), [`${ROOT}/new.pem`]);
});
