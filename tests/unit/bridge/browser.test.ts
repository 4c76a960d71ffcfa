import assert from "node:assert/strict";
import { join } from "node:path";
import { callbackPort, webAddress } from "../../../src/bridge/browser/address.ts";
import { browserVariables, openAddresses } from "../../../src/bridge/browser/browser.ts";
import { destinationOf, lookUp } from "../../../src/bridge/browser/destination.ts";
import { checkBrowser } from "../../../src/bridge/browser/check.ts";
import { chooseOpener } from "../../../src/bridge/browser/opener.ts";
import { MOST_RELAYS, Relays } from "../../../src/bridge/browser/relays.ts";
import { listenOnLoopback } from "../../../src/bridge/ports/loopback.ts";
import { pause } from "../../../src/host/process.ts";
import { temporaryHost } from "../../support/host.ts";
import { freePort } from "../../support/servers.ts";
import { until } from "../../support/world.ts";

Deno.test("an address is http or https, in one harmless spelling", () => {
  const spelt = (text) => webAddress(text)?.href;
  assert.equal(spelt("HTTPS://Bücher.Test.:443/a b\n"), "https://xn--bcher-kva.test/a%20b");
  assert.equal(spelt("http://0x7f.1/?a=|^`\\&b#{}"), "http://127.0.0.1/?a=%7C%5E%60%5C&b#%7B%7D");
  assert.equal(spelt("http://a.test\\@b.test"), "http://a.test/@b.test");
  for (
    const text of [
      ...["file:///etc/passwd", "javascript://a.test/%0aalert(1)", "data:text/html,x", "a.test"],
      ...["view-source:http://a.test", " http://a.test", "--app=http://a.test", "http://", ""],
      ...["https://github.com@a.test", "http://a&calc.test", "http://a$(id).test", "http://."],
      ...[`http://${"a.".repeat(130)}test`, `http://a.test/${"|".repeat(3000)}`],
    ]
  ) assert.equal(spelt(text), undefined, text);
});

Deno.test("only a loopback redirect_uri names a callback's port", () => {
  const port = (back) =>
    callbackPort(new URL(`https://a.test/?redirect_uri=${encodeURIComponent(back)}`));
  const local = ["http://localhost:1455/a", "http://127.0.0.1:2000", "http://[::1]:3000"];
  assert.deepEqual([...local, "http://localhost/"].map(port), [1455, 2000, 3000, 80]);
  for (const back of ["https://a.test:1455", "http://localhost.a.test:1", "app://localhost:1"]) {
    assert.equal(port(back), undefined);
  }
});

Deno.test("an address leads to the sandbox, or out if the policy lets it", async () => {
  const names = {
    "public.test": ["192.0.2.7", "2001:db8::7"],
    "mixed.test": ["192.0.2.7", "10.0.0.1"],
    "own.test": ["198.51.100.1"],
    "loop.test": ["127.0.0.1"],
    "hostname.test": ["127.0.1.1"],
    "lan.corp.test": ["10.0.0.1"],
    "link.corp.test": ["169.254.0.1"],
  };
  let asked = [];
  async function to(mode, host, { allow = [], hasUpstream = false } = {}) {
    const { kind, hostname } = await destinationOf(webAddress(`https://${host}`), {
      policy: { mode, allow },
      hostAddresses: ["198.51.100.1"],
      hasUpstream,
      lookUp: (name) => (asked.push(name), Promise.resolve(names[name] ?? [])),
    });
    return hostname ?? kind;
  }
  for (const host of ["0.0.0.0", "[::]", "[::1]", "[::ffff:127.0.0.1]", "hostname.test"]) {
    assert.equal(await to("open", host), "localhost", host);
  }
  for (const host of ["app.localhost", "127.0.0.1", "loop.test"]) {
    assert.equal(await to("public", host), host);
  }
  for (const host of ["mixed.test", "own.test", "unknown.test", "10.1.2.3", "[::ffff:10.0.0.1]"]) {
    assert.deepEqual([await to("open", host), await to("public", host)], ["outside", "refused"]);
  }
  for (const host of ["[fd12::1]", "[64:ff9b::a00:1]", "172.31.255.255", "100.64.0.1"]) {
    assert.equal(await to("public", host), "refused", host);
  }
  for (const host of ["public.test", "172.32.0.0", "[2001:db8::7]"]) {
    assert.equal(await to("public", host), "outside", host);
  }
  assert.equal(await to("public", "unknown.test", { hasUpstream: true }), "outside");

  const allow = ["*.corp.test", "mixed.test:443"];
  assert.equal(await to("allowlist", "lan.corp.test", { allow }), "outside");
  assert.equal(await to("allowlist", "link.corp.test", { allow }), "refused");
  asked = [];
  assert.equal(await to("allowlist", "mixed.test", { allow }), "outside");
  assert.equal(await to("allowlist", "mixed.test:8443", { allow }), "refused");
  assert.equal(await to("allowlist", "secret.public.test", { allow }), "refused");
  assert.equal(await to("off", "mixed.test", { allow }), "refused");
  assert.deepEqual(asked, []);
});

Deno.test("names are looked up in the hosts file too", async () => {
  assert.ok((await lookUp("localhost", new AbortController().signal)).includes("127.0.0.1"));
});

Deno.test("each host opens with its own program, and never with a terminal's browser", () => {
  const all = ["xdg-open", "gio", "open", "rundll32.exe", "firefox", "lynx", "sh", "/My Apps/b"];
  const desktop = (system, env, has = all) => (
    { system, env, find: (name) => has.includes(name) ? name : undefined }
  );
  const chosen = (...args) => chooseOpener(desktop(...args))?.join("|");
  assert.equal(chosen("Linux", { DISPLAY: ":0" }), "xdg-open|%s");
  assert.equal(chosen("Linux", { WAYLAND_DISPLAY: "w" }, ["gio"]), "gio|open|%s");
  assert.equal(chosen("macOS", {}), "open|%s");
  assert.equal(chosen("WSL", { BROWSER: "sh" }), "rundll32.exe|url.dll,FileProtocolHandler|%s");
  for (const system of ["Linux", "macOS", "WSL"]) {
    assert.equal(chosen(system, { SSH_CONNECTION: "x" }), undefined);
  }
  assert.equal(chosen("Linux", { BROWSER: "lynx:none:firefox %s --tab" }), "firefox|%s|--tab");
  assert.equal(chosen("macOS", { BROWSER: "/My Apps/b" }), "/My Apps/b|%s");
  for (const BROWSER of ["lynx -dump", "xdg-open", "sh -c 'firefox %s'", "firefox --app=%s"]) {
    assert.equal(chosen("Linux", { BROWSER }), undefined, BROWSER);
  }

  const status = (...args) => checkBrowser(desktop(...args))[0].status;
  assert.equal(status("Linux", {}, []), "ok");
  assert.equal(status("Linux", { DISPLAY: ":0" }, []), "warn");
});

Deno.test("Gemini expects a browser only where its sign-in would open", () => {
  assert.equal(browserVariables(true, "open").NO_BROWSER, "");
  assert.deepEqual(Object.keys(browserVariables(false, "open")), ["BROWSER"]);
  assert.deepEqual(Object.keys(browserVariables(true, "allowlist")), ["BROWSER"]);
});

/** One in which nothing listens. */
function quietGuest() {
  const ended = new AbortController();
  return {
    signal: ended.signal,
    async *listeningPorts(signal) {
      yield [];
      await pause(Infinity, signal);
    },
    [Symbol.dispose]: () => ended.abort(),
  };
}

async function isFree(port) {
  const listener = await listenOnLoopback(port, assert.fail);
  listener?.[Symbol.dispose]();
  return listener !== undefined;
}

Deno.test("relays are few, and end with their time or their guest", async () => {
  const [relays, ports] = [new Relays(), []];
  {
    using guest = quietGuest();
    const brief = freePort();
    assert.equal(await new Relays(50).add(guest, brief, [brief]), brief);
    await until("its time to be up", () => isFree(brief));

    while (ports.length < MOST_RELAYS) {
      const port = freePort();
      const twice = [relays.add(guest, port, [port]), relays.add(guest, port, [port])];
      assert.deepEqual(await Promise.all(twice), [port, port]);
      ports.push(port);
    }
    await assert.rejects(relays.add(guest, brief, [brief]), /other ports are relayed/);
  }
  for (const port of ports) await until("the relay to close", () => isFree(port));
});

Deno.test("what is not opened is said inside, at once, and at the end", async () => {
  using host = temporaryHost();
  using guest = quietGuest();
  const program = join(host.home, "browser");
  Deno.writeTextFileSync(program, "#!/bin/sh\ncase $1 in *broken) exit 3 ;; esac\n", {
    mode: 0o755,
  });
  const notices = [];
  const published = { address: "127.0.0.1", host: freePort(), sandbox: 80, protocol: "tcp" };
  const feature = openAddresses({
    terminal: host.terminal,
    desktop: { system: "Linux", env: { BROWSER: program }, find: (name) => name },
    project: { stateDir: host.stateDir },
    plan: { network: { mode: "off" }, ports: [], services: { mail: { ports: [published] } } },
    ...{ startedAt: "now", shared: [3845], own: [64100], reserved: [] },
    policy: () => ({ mode: "off", allow: [] }),
    onRefused: (text) => notices.push(text),
  });
  const open = async (url) =>
    (await feature.methods.open({ body: { url }, guest })).lines.join(" ");

  assert.match(await open("http://localhost:3845/"), /^Opened.* http:\/\/localhost:3845\/$/);
  assert.match(
    await open("http://mail/"),
    new RegExp(`could get round.*localhost:${published.host}/ `),
  );
  assert.match(await open("http://mail:25/"), /port 25 of the service mail is not published/);
  assert.match(await open("http://localhost:64100/"), /asylum's own/);
  assert.match(await open("http://localhost:3845/broken"), /ended with status 3/);
  for (let n = 0; n < 5; n++) assert.match(await open(`http://a.test/${n}`), /network is off/);

  assert.equal(notices.length, 3);
  assert.equal(host.output.stderr, "");
  await feature.finish();
  assert.match(host.output.stderr, /network is off:\n( +http:..a.test.\d\n){3} +and 2 more\n/);
});
