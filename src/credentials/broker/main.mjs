// @ts-check
// The broker: an HTTP proxy that puts real tokens in the place of a sandbox's placeholders. With a
// next proxy, which enforces the network policy, that is its only way out. It logs nothing.
//
//   node main.mjs FOLDER PORT [NEXT_PROXY_PORT]
//
// FOLDER is private and in memory. origins.json, beside this file, lists all that a token may go
// to. A line on stdout says that the broker listens.

import { mkdirSync, readFileSync } from "node:fs";
import { argv } from "node:process";
import { issueCertificate } from "./authority.mjs";
import { grantsIn } from "./grants.mjs";
import { createBroker } from "./server.mjs";
import { Upstream } from "./upstream.mjs";

const [folder = "", port, nextPort] = argv.slice(2);
const origins = JSON.parse(readFileSync(new URL("origins.json", import.meta.url), "utf8"));

mkdirSync(folder, { recursive: true, mode: 0o700 });
createBroker({
  certificate: issueCertificate(folder, origins),
  grantsFor: grantsIn(folder, origins),
  upstream: new Upstream(Number(nextPort)),
}).listen(Number(port), "127.0.0.1", () => console.log("ready"));
