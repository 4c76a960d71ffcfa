// A desktop of the test's own: a real X server and xclip, and a notify-send that only keeps a record.

import { Buffer } from "node:buffer";
import { join } from "node:path";
import { crc32, deflateSync } from "node:zlib";
import { feed, kill, run, spawn } from "../../src/host/process.ts";
import { succeeded, until } from "./world.ts";

/** `await using desktop = await startDesktop(world)` */
export async function startDesktop(world) {
  const flags = ["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", "64x64x24"];
  const server = spawn("Xvfb", flags, { stdin: "null", stdout: "piped", stderr: "null" });
  const output = server.stdout.pipeThrough(new TextDecoderStream()).getReader();
  world.env.DISPLAY = `:${parseInt((await output.read()).value)}`;

  const xclip = succeeded(await run("sh", ["-c", "command -v xclip"])).trim();
  const bin = join(world.dir, "desktop");
  const log = (name) => join(bin, `${name}.log`);
  for (const [name, rest] of [["notify-send", ""], ["xclip", `exec ${xclip} "$@"`]]) {
    world.write(log(name), "");
    world.write(join(bin, name), `#!/bin/sh\nprintf '%s\\n' "$*" >>${log(name)}\n${rest}`, 0o755);
  }
  world.env.PATH = `${bin}:${world.env.PATH}`;

  const owners = [];
  return {
    /** The arguments of each call that asylum has made of that program. */
    calls: (name) => world.read(log(name)).split("\n").slice(0, -1),
    async copy(content, type = "UTF8_STRING") {
      const selection = ["-selection", "clipboard", "-t", type];
      const streams = { stdin: "piped", stdout: "null", stderr: "null" };
      owners.push(spawn(xclip, [...selection, "-quiet"], { ...world.options(), ...streams }));
      await feed(owners.at(-1), content);
      const copied = Buffer.from(content);
      const pasted = async () => (await world.exec([xclip, ...selection, "-o"])).bytes;
      await until("the copy", async () => copied.equals(await pasted()));
    },
    async [Symbol.asyncDispose]() {
      for (const child of [...owners, server]) kill(child, "SIGTERM");
      await Promise.all([...owners, server].map((child) => child.status));
      await output.cancel();
    },
  };
}

/** A square of random pixels, so that no two are alike and none compresses. */
export function randomPng(side) {
  const number = (value) => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  const chunk = (name, ...parts) => {
    const body = Buffer.concat([Buffer.from(name), ...parts]);
    return [number(body.length - 4), body, number(crc32(body))];
  };
  const row = () => crypto.getRandomValues(Buffer.alloc(1 + side * 3)).fill(0, 0, 1);
  return Buffer.concat([
    Buffer.from("\x89PNG\r\n\x1a\n", "latin1"),
    ...chunk("IHDR", number(side), number(side), Buffer.from([8, 2, 0, 0, 0])),
    ...chunk("IDAT", deflateSync(Buffer.concat(Array.from({ length: side }, row)))),
    ...chunk("IEND"),
  ]);
}

/** A `Desktop` that has only these programs, for a pure function. */
export function desktopWith(system, env, ...programs) {
  return { system, env, find: (name) => programs.includes(name) ? `/bin/${name}` : undefined };
}
