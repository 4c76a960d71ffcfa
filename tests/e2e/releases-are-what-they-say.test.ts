import assert from "node:assert/strict";
import { join } from "node:path";
import { parse } from "yaml";
import { ROOT } from "../../scripts/bundle.ts";
import { COMPILE_FLAGS } from "../../scripts/compile.ts";
import { describe } from "../../scripts/release.ts";
import { versionFromGit } from "../../scripts/stamp.ts";
import { list } from "../../src/host/files.ts";
import { run } from "../../src/host/process.ts";
import { temporaryHost } from "../support/host.ts";
import { assertFails, releaseOf, withoutCompileRuntime } from "../support/releases.ts";
import { makeKey } from "../support/signing.ts";
import { succeeded, World } from "../support/world.ts";

const read = (path) => Deno.readTextFileSync(join(ROOT, path));
const names = (folder) => list(folder).map(({ name }) => name);

async function releaseOffline(host, args, env) {
  using offline = await withoutCompileRuntime(host.home);
  const task = ["task", "-q", "release", `--out=${host.cwd}`, ...args];
  return await run(Deno.execPath(), task, { cwd: ROOT, env: { ...offline.env, ...env } });
}

Deno.test("without the compile runtime, a release says so and is portable alone", async () => {
  using host = temporaryHost();
  Deno.writeTextFileSync(join(host.cwd, "asylum-linux-arm64"), "from an earlier release");
  const env = { GITHUB_SERVER_URL: "https://git.example", GITHUB_REPOSITORY: "somebody/else" };
  const outcome = await releaseOffline(host, ["--version=v1.2.3", "--release-keys="], env);
  succeeded(outcome);
  assert.match(outcome.stderr, /could not be downloaded[^]*only the portable form/);
  const files = ["LICENSES.txt", "SHA256SUMS", "asylum.js", "install.sh", "manifest.json"];
  assert.deepEqual(names(host.cwd), files);
  succeeded(await run("sha256sum", ["--check", "SHA256SUMS"], { cwd: host.cwd }));
  const text = (name) => Deno.readTextFileSync(join(host.cwd, name));
  assert.equal(JSON.parse(text("manifest.json")).version, "1.2.3");
  assert.doesNotMatch(text("asylum.js") + text("install.sh"), /somebody\/else/);
  assert.match(text("LICENSES.txt"), /^=== asylum[^]*=== @noble\/hashes@[^]*=== yaml@/);
  assert.doesNotMatch(text("LICENSES.txt"), /fast-check/);

  const strict = await releaseOffline(host, ["--require-native"]);
  assert.match(strict.stderr, /could not be downloaded/);
  assert.equal(strict.code, 1);
  assert.ok(!names(host.cwd).includes("manifest.json"));
});

Deno.test("an executable that is not asylum is never released", async () => {
  using host = temporaryHost();
  const outcome = await releaseOffline(host, ["--target=host"], { DENORT_BIN: Deno.execPath() });
  assert.match(outcome.stderr, /does not start as asylum/);
  assert.equal(outcome.code, 1);
  assert.deepEqual(names(host.cwd), ["asylum.js"]);
});

Deno.test("a release's public key is in its command, its installer and its manifest", async () => {
  using host = temporaryHost();
  const { line, key } = await makeKey(host.home);
  succeeded(await releaseOffline(host, ["--target=none", `--release-keys=${line}`]));
  for (const name of ["asylum.js", "install.sh", "manifest.json"]) {
    assert.ok(Deno.readTextFileSync(join(host.cwd, name)).includes(key), name);
  }
});

Deno.test("the executable is compiled to load no code from outside itself", async () => {
  using host = temporaryHost();
  const script = Deno.readTextFileSync(join(await releaseOf("1.0.0"), "asylum.js"));
  // The runtime looks for a module that it does not hold in the shared temp folder.
  // `ObjC.import` is in the text of a script for macOS's osascript.
  assert.deepEqual(script.match(/\b(?<!ObjC\.)import\((?!"node:).{0,40}/g), null);

  // Any program will do for a runtime, since only the settings that Deno writes into it are read.
  Deno.writeTextFileSync(join(host.cwd, "asylum.js"), script);
  Deno.writeTextFileSync(join(host.home, "package.json"), '{ "type": "commonjs" }');
  const args = ["compile", ...COMPILE_FLAGS, "--output=compiled", "asylum.js"];
  succeeded(await run(Deno.execPath(), args, { cwd: host.cwd, env: { DENORT_BIN: "/bin/sh" } }));
  const compiled = Deno.readTextFileSync(join(host.cwd, "compiled"));
  const settings = JSON.parse(compiled.match(/\{"argv":\[\][ -~]*\}/)[0]);
  assert.equal(settings.code_cache_key, null);
  assert.equal(settings.node_modules, null);
  assert.equal(settings.self_extracting, undefined);
  // With none of its own, it looks for no package.json above the temp folder either.
  assert.deepEqual(settings.workspace_resolver.package_jsons, {});
});

Deno.test("builds of main never go back in version, whatever is tagged", async () => {
  await using world = await World.create();
  const version = () => versionFromGit(world.project);
  const commit = () => world.git(["commit", "-qm", "Next", "--allow-empty"]);
  assert.equal(await version(), "0.0.1-dev.0");
  await world.gitInit();
  await world.git(["tag", "dev"]);
  assert.equal(await version(), "0.0.1-dev.1");
  await world.git(["tag", "v1.2.9"]);
  assert.equal(await version(), "1.2.9");
  await commit();
  await world.git(["tag", "v2.0.0-rc.1"]);
  assert.equal(await version(), "1.2.10-dev.2");
  await commit();
  assert.equal(await version(), "1.2.10-dev.3");
  await world.git(["tag", "v2.0.0"]);
  world.write("README.md", "Changed, so this is not the release.");
  assert.equal(await version(), "2.0.1-dev.3");
});

/** The calls that scripts/publish.sh makes to a `gh` that records them. */
async function publish(version, options) {
  return succeeded(await publishFolder(await releaseOf(version), options));
}

async function publishFolder(folder, { refType, devExists }) {
  using host = temporaryHost();
  const gh = `#!/bin/sh\necho "$*" >&3\n[ "$2" != view ] || ${devExists}\n`;
  Deno.writeTextFileSync(join(host.cwd, "gh"), gh, { mode: 0o755 });
  const env = {
    PATH: `${host.cwd}:${host.env.PATH}`,
    GH_REPO: "owner/name",
    GITHUB_REF_TYPE: refType,
    GITHUB_SHA: "abc",
  };
  const args = ["-c", 'sh scripts/publish.sh "$0" 3>&1', folder];
  return await run("sh", args, { cwd: ROOT, env, clearEnv: true });
}

Deno.test("a tag is published as itself, and main as dev, its manifest last", async () => {
  assert.match(await publish("1.0.0", { refType: "tag" }), /^release create v1\.0\.0 .*=false\n$/);
  assert.match(await publish("1.0.0-rc.1", { refType: "tag" }), /--prerelease=true\n$/);
  const first = await publish("1.0.0", { refType: "branch", devExists: false });
  assert.match(first, /release create dev .*manifest\.json.* --prerelease --target abc/);
  const later = await publish("1.0.0", { refType: "branch", devExists: true });
  assert.match(
    later,
    /upload dev .*asylum\.js.*\n.*upload dev --clobber manifest\.json\n.*sha=abc/,
  );
});

Deno.test("a release with a key is published with its signature or not at all", async () => {
  using host = temporaryHost();
  Deno.writeTextFileSync(join(host.cwd, "asylum.js"), "the command");
  const signer = await makeKey(host.home);
  await describe(host.cwd, { version: "1.0.0", keys: [signer.key] }, ["asylum.js"]);
  assertFails(await publishFolder(host.cwd, { refType: "tag" }), /is not signed/);
  const manifest = join(host.cwd, "manifest.json");
  Deno.writeTextFileSync(`${manifest}.sig`, await signer.sign(Deno.readFileSync(manifest)));
  assert.match(succeeded(await publishFolder(host.cwd, { refType: "tag" })), /manifest\.json\.sig/);
  const dev = await publishFolder(host.cwd, { refType: "branch", devExists: true });
  assert.match(succeeded(dev), /manifest\.json\.sig\n.*--clobber manifest\.json\n/);
});

Deno.test("a private repository publishes with no attestation, and one job has the key", () => {
  const { jobs } = parse(read(".github/workflows/release.yml"));
  const conditional = jobs.publish.steps.filter((step) => step.if);
  assert.deepEqual(
    conditional.map((step) => [step.uses.split("@")[0], step.if]),
    [["actions/attest", "${{ !github.event.repository.private }}"]],
  );
  const withSecrets = Object.keys(jobs).filter((job) => /secrets/.test(JSON.stringify(jobs[job])));
  assert.deepEqual(withSecrets, ["sign"]);
});

Deno.test("publishing waits for every other job", () => {
  const { jobs } = parse(read(".github/workflows/release.yml"));
  const before = (job) => [jobs[job].needs ?? []].flat().flatMap((need) => [need, ...before(need)]);
  assert.deepEqual(new Set(["publish", ...before("publish")]), new Set(Object.keys(jobs)));
});

Deno.test("the tests, the installer and the workflows use one Deno", () => {
  const [, version] = read(".ci/run").match(/deno@([\d.]+)/);
  assert.ok(read("install.sh").includes(`deno_version=${version}\n`));
  assert.ok(read(".github/actions/deno/action.yml").includes(`deno-version: ${version}\n`));
});
