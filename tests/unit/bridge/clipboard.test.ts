import assert from "node:assert/strict";
import { checkClipboard } from "../../../src/bridge/clipboard/check.ts";
import { readImage } from "../../../src/bridge/clipboard/read.ts";
import { imageTypeOf, typeToRead } from "../../../src/bridge/clipboard/reader.ts";
import { desktopWith, randomPng } from "../../support/desktop.ts";
import { temporaryHost } from "../../support/host.ts";

Deno.test("each desktop is read with its own program, or told which it lacks", () => {
  const said = (...desktop) => checkClipboard(desktopWith(...desktop))[0].detail;
  const both = { DISPLAY: ":0", WAYLAND_DISPLAY: "w" };
  assert.match(said("Linux", both, "xclip", "wl-paste"), /with wl-paste/);
  assert.match(said("Linux", both, "xclip"), /with xclip/);
  assert.match(said("Linux", { DISPLAY: ":0" }, "xclip", "wl-paste"), /with xclip/);
  assert.match(said("WSL", both, "wl-paste", "powershell.exe"), /with powershell/);
  assert.match(said("macOS", both, "xclip", "osascript"), /with osascript/);
  assert.match(said("Linux", both), /has no wl-paste/);
  assert.match(said("Linux", { DISPLAY: ":0" }, "wl-paste"), /has no xclip/);
  assert.match(said("Linux", {}, "xclip"), /has no clipboard/);
});

Deno.test("a picture of copied text is text", () => {
  assert.equal(typeToRead("TARGETS\ntext/html\nimage/jpeg\nimage/png\n"), "image/png");
  assert.equal(typeToRead("image/jpeg\n"), "image/jpeg");
  assert.equal(typeToRead("image/svg+xml\n"), undefined);
  for (const text of ["text/plain", "text/plain;charset=utf-8", "UTF8_STRING", "STRING"]) {
    assert.equal(typeToRead(`image/png\n${text}\n`), undefined);
  }
});

Deno.test("an image is known by its bytes", () => {
  assert.equal(imageTypeOf(randomPng(1)), "image/png");
  assert.equal(imageTypeOf(new Uint8Array([0xff, 0xd8, 0xff, 0xe0])), "image/jpeg");
  for (const text of ["", "GIF89a", "\x89PNG\r\n\x1a\n", "\xff\xd8\xff"]) {
    assert.equal(imageTypeOf(new TextEncoder().encode(text)), undefined);
  }
});

Deno.test("a script's output is decoded and checked, and one that hangs is given up", async () => {
  using host = temporaryHost();
  const program = `${host.home}/osascript`;
  const desktop = { system: "macOS", env: { PATH: "/usr/bin:/bin" }, find: () => program };
  function read(script, signal = new AbortController().signal) {
    Deno.writeTextFileSync(program, `#!/bin/sh\n${script}`, { mode: 0o755 });
    return readImage(desktop, signal);
  }
  const image = randomPng(4);
  const print = `echo ${image.toString("base64")}`;
  assert.deepEqual(await read(print), { type: "image/png", bytes: new Uint8Array(image) });
  for (const script of ["echo", `echo ${btoa("password")}`, "echo '?'", `${print}; exit 1`]) {
    assert.equal(await read(script), undefined);
  }
  await assert.rejects(read("yes"), /larger than 32 MiB/);
  await assert.rejects(read("sleep 600", AbortSignal.abort()), /osascript got no answer/);
});
