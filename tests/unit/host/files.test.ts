import assert from "node:assert/strict";
import { readText, remove, writeAtomically } from "../../../src/host/files.ts";
import { kill, spawn } from "../../../src/host/process.ts";

Deno.test("a file can be read while another process keeps replacing it", async () => {
  const folder = Deno.realPathSync(Deno.makeTempDirSync());
  const path = `${folder}/state`;
  writeAtomically(path, "first\n");
  const script = "for n in $(seq 300); do echo $n >new; mv new state; done";
  const writer = spawn("sh", ["-ec", script], { cwd: folder });
  try {
    for (let text = "", deadline = Date.now() + 60_000; text !== "300\n";) {
      text = readText(path);
      assert.match(text, /^\w+\n$/);
      assert.ok(Date.now() < deadline, "the writer did not finish");
    }
  } finally {
    kill(writer, "SIGKILL");
    await writer.status;
    remove(folder);
  }
});
