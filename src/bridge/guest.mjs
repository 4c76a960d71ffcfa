// The sandbox's end of the bridge. Each connection to the socket sends one request as a line of
// JSON, and gets the host's result as one. The host trusts nothing that happens here.

import { createServer } from "node:net";
import process from "node:process";
import { createInterface } from "node:readline";

// Agents often end their servers with `pkill node`.
process.title = "asylum-bridge";
process.on("uncaughtException", () => {});

const waiting = new Map();
let lastId = 0;

createServer({ allowHalfOpen: true }, (client) => {
  const id = ++lastId;
  waiting.set(id, client.on("close", () => waiting.delete(id)));
  createInterface({ input: client }).once("line", (line) => {
    process.stdout.write(`${JSON.stringify({ ...JSON.parse(line), id })}\n`);
  });
}).listen(process.argv[1]);

createInterface({ input: process.stdin }).on("close", () => process.exit()).on("line", (line) => {
  const { id, result } = JSON.parse(line);
  waiting.get(id)?.end(`${JSON.stringify(result)}\n`);
});
