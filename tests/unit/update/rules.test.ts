import assert from "node:assert/strict";
import { download, progressBar } from "../../../src/update/download.ts";
import { otherOwner } from "../../../src/update/installation.ts";
import { isNewer, parseManifest } from "../../../src/update/manifest.ts";
import { releaseSource } from "../../../src/update/releases.ts";
import { temporaryHost } from "../../support/host.ts";

Deno.test("a source is HTTPS, or HTTP on loopback", () => {
  const source = (url) => releaseSource({ ASYLUM_RELEASE_URL: url }, "https://stamped.example/r");
  assert.equal(source(""), "https://stamped.example/r");
  for (
    const url of ["https://m.example/a", "http://localhost:1", "http://[::1]", "http://127.0.0.2"]
  ) {
    assert.equal(source(`${url}/`), url);
  }
  const refused = [
    "http://m.example",
    "http://127.0.0.1.example",
    "http://localhost.example",
    "http://localhost@m.example",
    "https://user:secret@m.example",
    "https://m.example/?a",
    "file:///tmp",
    "m.example",
  ];
  for (const url of refused) assert.throws(() => source(url), /ASYLUM_RELEASE_URL is not/, url);
  assert.throws(() => releaseSource({}, undefined), /no release source/);
});

Deno.test("versions compare by order", () => {
  const order = ["0.0.0-local", "0.0.1-dev.9", "0.0.1-dev.10", "0.0.1", "0.9.0", "0.10.0", "1.0.0"];
  order.forEach((a, i) => order.forEach((b, j) => assert.equal(isNewer(a, b), i > j, `${a} ${b}`)));
});

Deno.test("a manifest may gain keys, but needs a version and checksums", () => {
  const files = { "asylum.js": { size: 1, sha256: "a".repeat(64) } };
  const parse = (changes) =>
    parseManifest(
      JSON.stringify({ format: 1, version: "1.0.0", deno: "2.0.0", files, ...changes }),
    );
  assert.equal(parse({ later: true }).version, "1.0.0");
  assert.throws(() => parse({ format: 2 }), /at format/);
  assert.throws(() => parse({ version: "../../x" }), /at version/);
  assert.throws(() => parse({ files: { x: { size: 1 } } }), /at files\.x\.sha256/);
});

Deno.test("a package manager's copy is told from the user's own", () => {
  const managed = {
    "/opt/homebrew/Cellar/asylum/1/bin/asylum": /Homebrew/,
    "/nix/store/abc-asylum/bin/asylum": /Nix/,
    "/usr/bin/asylum": /system's package manager/,
    "/home/u/.local/share/mise/installs/asylum/1/asylum": /mise/,
    "/usr/lib/node_modules/asylum/asylum.js": /Node/,
  };
  for (const [path, name] of Object.entries(managed)) assert.match(otherOwner(path).message, name);
  for (const path of ["/usr/local/bin/asylum", "/home/u/bin/asylum", "/home/u/dist/asylum"]) {
    assert.equal(otherOwner(path), undefined);
  }
});

Deno.test("the progress bar shows on a terminal only", () => {
  for (const isTerminal of [true, false]) {
    using host = temporaryHost({ isTerminal });
    {
      using bar = progressBar(host.terminal, 2048);
      bar.update(1024);
      bar.update(1025);
    }
    const drawn = `\r\x1b[K[${"#".repeat(15)}${"-".repeat(15)}] 50% of 2 KiB\r\x1b[K`;
    assert.deepEqual(host.output, { stdout: "", stderr: isTerminal ? drawn : "" });
  }
});

Deno.test("a server that is not there is named, with the reason", async () => {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  listener.close();
  const url = `http://127.0.0.1:${listener.addr.port}/x`;
  await assert.rejects(download(url, { limit: 1, stallSeconds: 30 }), /Could not reach .*refused/);
});
