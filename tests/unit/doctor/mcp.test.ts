import assert from "node:assert/strict";
import { troubleOf } from "../../../src/doctor/agents.ts";

const PLAN = {
  user: { home: "/home/me" },
  mounts: [{ kind: "bind", target: "/home/me/app" }],
  network: { mode: "open", allow: [] },
  services: { tools: {} },
  innerEngine: false,
};

const why = (server, plan = {}, missing = []) =>
  troubleOf({ args: [], ...server }, { ...PLAN, ...plan }, [3845], missing)?.why ?? "fine";

Deno.test("a server's address is judged by the network policy", () => {
  const url = "https://mcp.example.com/sse";
  const under = (mode, ...allow) => why({ url }, { network: { mode, allow } });
  for (const entry of ["mcp.example.com", "mcp.example.com:443", "*.example.com"]) {
    assert.equal(under("allowlist", entry), "fine", entry);
  }
  for (const entry of ["example.com", "mcp.example.com:80", "*.ample.com"]) {
    assert.match(under("allowlist", entry), /mcp.example.com:443, which the network policy/, entry);
  }
  assert.equal(under("public"), "fine");
  assert.match(under("off", "mcp.example.com"), /refuses/);
  assert.equal(why({ url: "http://tools:80" }, { network: { mode: "off", allow: [] } }), "fine");
  assert.match(why({ url: "http://[::1]:8000" }), /the sandbox itself/);
  assert.equal(why({ url: "http://127.0.0.1:3845/mcp" }), "fine");
  assert.equal(why({ url: "not an address" }), "fine");
});

Deno.test("a server's command needs its program and its files inside", () => {
  assert.match(why({ command: "/usr/local/bin/docker" }), /container engine/);
  assert.equal(why({ command: "docker" }, { innerEngine: true }), "fine");
  assert.match(why({ command: "uvx" }, {}, ["uvx"]), /does not have/);
  assert.match(
    why({ command: "node", args: ["--db=/home/me/notes.db"] }),
    /uses \/home\/me\/notes/,
  );
  assert.equal(why({ command: "node", args: ["/home/me/app/server.js", "/tmp"] }), "fine");
  assert.match(troubleOf({ command: "uvx", args: [] }, PLAN, []).why, /could not be asked/);
  assert.equal(troubleOf({ command: "/home/me/app/server", args: [] }, PLAN, []), undefined);
});
