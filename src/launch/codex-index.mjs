// Runs in the sandbox. Asks Codex for the conversations of the folders in its arguments, which makes
// it add to its database those that it finds only on disk.

import { spawn } from "node:child_process";
import process from "node:process";
import { createInterface } from "node:readline";

// Without a login, it neither refreshes one nor fetches anything for it.
const SETTINGS = [
  'cli_auth_credentials_store="ephemeral"',
  "features.plugins=false",
  "analytics.enabled=false",
];
const codex = spawn("codex", [...SETTINGS.flatMap((setting) => ["-c", setting]), "app-server"], {
  stdio: ["pipe", "pipe", "ignore"],
  timeout: 60_000,
});
const send = (message) => codex.stdin.write(`${JSON.stringify(message)}\n`);
const list = (cursor) =>
  send({
    id: "list",
    method: "thread/list",
    params: {
      cursor,
      cwd: process.argv.slice(1),
      limit: 100,
      modelProviders: [],
      sourceKinds: ["cli", "vscode", "exec"],
    },
  });

process.exitCode = 1;
send({
  id: "start",
  method: "initialize",
  params: { clientInfo: { name: "asylum", version: "1" } },
});
for await (const line of createInterface({ input: codex.stdout })) {
  const { id, result } = JSON.parse(line);
  if (id === undefined) continue;
  if (result && id === "start") {
    send({ method: "initialized" });
    list();
  } else if (result?.nextCursor) list(result.nextCursor);
  else {
    if (result) process.exitCode = 0;
    codex.stdin.end();
  }
}
