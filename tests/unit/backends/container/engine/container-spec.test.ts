import assert from "node:assert/strict";
import { containerArgs } from "../../../../../src/backends/container/engine/container-spec.ts";
import {
  isUserRootInside,
  readFacts,
  requireLimits,
} from "../../../../../src/backends/container/engine/facts.ts";
import { dockerInfo, podmanInfo } from "../../../../support/engines.ts";

const DOCKER = readFacts(dockerInfo());
const PODMAN = readFacts(podmanInfo());
const ROOTLESS_DOCKER = readFacts(dockerInfo(["name=rootless"]));
const ROOTLESS_PODMAN = readFacts(podmanInfo({ rootless: true }));
const SELINUX = [dockerInfo(["name=selinux"]), podmanInfo({ selinuxEnabled: true })].map(readFacts);

const PROJECT = { kind: "bind", source: "/home/me/app", target: "/home/me/app", readOnly: false };
const CACHE = { kind: "volume", name: "cache", target: "/cache", labels: { owner: "me" } };
const SERVICE = { sharesFiles: undefined, capabilities: "service", mounts: [CACHE] };

/** The flags that match `pattern`, for a sandbox with `changes`. */
function flags(pattern, facts, changes = {}) {
  const sandbox = { name: "box", image: "image", labels: {}, args: [], network: "default" };
  const spec = { ...sandbox, capabilities: [], sharesFiles: true, mounts: [PROJECT], ...changes };
  return containerArgs(spec, facts).filter((arg) => pattern.test(arg));
}

Deno.test("under SELinux the host's files are shared without being relabelled", () => {
  const OFF = ["--security-opt=label=disable"];
  for (const facts of SELINUX) {
    assert.deepEqual(flags(/label=/, facts), OFF);
    assert.deepEqual(flags(/^--(mount|volume)/, facts), [
      "--mount=type=bind,source=/home/me/app,target=/home/me/app",
    ]);
    assert.deepEqual(flags(/security/, facts, { ...SERVICE, mounts: [PROJECT] }), OFF);
    assert.deepEqual(flags(/security/, facts, SERVICE), [], "it needs nothing of the host's");
  }
  for (const facts of [DOCKER, PODMAN]) assert.deepEqual(flags(/security/, facts), []);
});

Deno.test("each rootless engine makes new files the user's in its own way", () => {
  const engines = [DOCKER, PODMAN, ROOTLESS_DOCKER, ROOTLESS_PODMAN];
  assert.deepEqual(engines.map(isUserRootInside), [false, false, true, false]);
  assert.deepEqual(engines.map((facts) => flags(/^--user/, facts).join(" ")), [
    ...Array(3).fill("--user=0:0"),
    "--user=0:0 --userns=keep-id",
  ]);
  assert.deepEqual(flags(/^--user/, ROOTLESS_PODMAN, SERVICE), []);
});

Deno.test("a limit that the engine cannot enforce is refused if it was asked for", () => {
  const limits = { memory: 1024, cpus: 2, pids: 10 };
  const none = { MemoryLimit: false, CpuCfsQuota: false, PidsLimit: false };
  const withoutCgroups = [
    dockerInfo(["name=rootless"], none),
    podmanInfo({ rootless: true }, { cgroupVersion: "v1" }),
    podmanInfo({ rootless: true }, { cgroupControllers: null }),
  ];
  for (const facts of withoutCgroups.map(readFacts)) {
    assert.throws(() => requireLimits(facts, limits), /limits.memory, limits.cpus, limits.pids/);
    requireLimits(facts, {});
    assert.deepEqual(flags(/pids/, facts, { limits: { pids: 4096 } }), []);
  }
  const noCpu = podmanInfo({ rootless: true }, { cgroupControllers: ["memory", "pids"] });
  assert.throws(() => requireLimits(readFacts(noCpu), limits), /enforce limits\.cpus\.$/);
  for (
    const facts of [DOCKER, ROOTLESS_PODMAN, readFacts(podmanInfo({}, { cgroupVersion: "v1" }))]
  ) {
    requireLimits(facts, limits);
    assert.deepEqual(flags(/shm/, facts, { shm: 1024 }), ["--shm-size=1024"]);
    assert.deepEqual(flags(/memory|cpus|pids/, facts, { limits }), [
      ...["--memory=1024", "--memory-swap=1024", "--cpus=2", "--pids-limit=10"],
    ]);
  }
});

Deno.test("no container stands on Podman's default bridge", () => {
  const on = (facts, network) => flags(/^--network=/, facts, { network }).join();
  const SHARED = "--network=asylum-sandboxes";
  assert.deepEqual([on(PODMAN, "default"), on(PODMAN, "bridge")], [SHARED, SHARED]);
  assert.deepEqual([on(ROOTLESS_PODMAN, "default"), on(ROOTLESS_PODMAN, "bridge")], ["", SHARED]);
  assert.deepEqual([on(DOCKER, "default"), on(PODMAN, "none")], ["", "--network=none"]);
});

Deno.test("a path stays one field of its mount, and only Docker labels a volume there", () => {
  const odd = { ...PROJECT, source: '/a,readonly=false,"b"', readOnly: true };
  assert.deepEqual(flags(/^--mount/, DOCKER, { mounts: [odd, CACHE] }), [
    '--mount=type=bind,"source=/a,readonly=false,""b""",target=/home/me/app,readonly',
    "--mount=type=volume,source=cache,target=/cache,volume-label=owner=me",
  ]);
  assert.deepEqual(flags(/^--mount/, PODMAN, { mounts: [CACHE] }), [
    "--mount=type=volume,source=cache,target=/cache",
  ]);
});

Deno.test("an engine inside is never --privileged", () => {
  const nested = (facts) =>
    flags(/privileged|unmask|systempaths|device/, facts, { capabilities: "nested" });
  assert.deepEqual(nested(DOCKER), ["--security-opt=systempaths=unconfined"]);
  assert.deepEqual(nested(ROOTLESS_PODMAN), ["--security-opt=unmask=ALL"]);
  assert.deepEqual(nested(PODMAN), ["--security-opt=unmask=ALL", "--device-cgroup-rule=c 5:1 rwm"]);
});
