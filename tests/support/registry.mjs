// `node registry.mjs PACKAGES.json COMMAND...` runs the command with an npm registry on loopback.
// Each package is its manifest, with its contents under `sources`. The last of a name is `latest`.

import { execFileSync, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import process from "node:process";

const [list, program, ...args] = process.argv.slice(2);
const packages = JSON.parse(readFileSync(list, "utf8"));

function tarball({ sources = {}, ...manifest }) {
  const folder = mkdtempSync("/tmp/package-");
  mkdirSync(`${folder}/package`);
  const files = { ...sources, "package.json": JSON.stringify(manifest) };
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(`${folder}/package/${name}`, text);
  }
  return execFileSync("tar", ["-cz", "-C", folder, "package"]);
}

function listing(name, address) {
  const releases = packages.flatMap((manifest, index) =>
    manifest.name === name ? [{ ...manifest, dist: { tarball: `${address}/${index}.tgz` } }] : []
  );
  if (releases.length === 0) return undefined;
  const versions = Object.fromEntries(releases.map((release) => [release.version, release]));
  return JSON.stringify({ name, versions, "dist-tags": { latest: releases.at(-1).version } });
}

const server = createServer(({ url, headers }, response) => {
  const path = decodeURIComponent(url.slice(1));
  const body = path.endsWith(".tgz")
    ? tarball(packages[parseInt(path)])
    : listing(path, `http://${headers.host}`);
  response.writeHead(body ? 200 : 404).end(body);
});

server.listen(0, "127.0.0.1", () => {
  const env = { ...process.env, npm_config_registry: `http://127.0.0.1:${server.address().port}` };
  spawn(program, args, { env, stdio: "inherit" }).on("exit", (code) => process.exit(code ?? 1));
});
