import assert from "node:assert/strict";
import { OPENINGS } from "../../src/bridge/browser/requests.ts";
import { answersOnLoopback } from "../../src/bridge/ports/loopback.ts";
import { shellQuote } from "../../src/host/text.ts";
import { useBrowser } from "../support/browser.ts";
import { OPEN_AGENTS, openAgent } from "../support/open-agent.ts";
import { freePort, WEB_SERVER } from "../support/servers.ts";
import { succeeded, until, World } from "../support/world.ts";

// The browser only records, and these addresses are reserved for documentation.
const SITE = "https://192.0.2.7";
const login = (port, site = SITE) => `${site}/?redirect_uri=http://localhost:${port}/back`;

/** A session, which has a few openings of its own. */
async function openSession(world) {
  const session = await openAgent(world, "one", ["--new"]);
  return {
    ...session,
    open: (address) => session.run(`xdg-open ${shellQuote(address)} 2>&1; echo "status $?"`),
    serve: (port) =>
      session.run(
        `node ${WEB_SERVER("inside", port, "127.0.0.1").map(shellQuote).join(" ")} >/dev/null &
        echo $! >/tmp/${port}; until ss -Hltn | grep -q ':${port} '; do sleep 0.05; done`,
      ),
    stop: (port) => session.run(`kill $(cat /tmp/${port})`),
  };
}

const configOf = (host, more) => ({
  ...OPEN_AGENTS,
  features: { checkpoints: false },
  host,
  ...more,
});

Deno.test("web addresses open in the host's browser, and nothing else does", async (t) => {
  using hosts = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const [taken, published] = [hosts.addr.port, freePort()];
  const ports = [`${published}:8000`];
  await using world = await World.create({ config: configOf({ browser: true }, { ports }) });
  const browser = useBrowser(world);
  const first = await openSession(world);

  await t.step("files, scripts and options do not, even if asked for directly", async () => {
    const bad = ["file:///etc/passwd", "javascript:alert(1)", "vscode://x", "/etc/passwd", "-h"];
    for (const text of bad) assert.match(await first.open(text), /one http or https[^]*status 1/);
    const lines = [...bad, "http://a$(id).test", 1].map((url) =>
      shellQuote(JSON.stringify({ method: "open", url }))
    );
    const ask = 'echo "$line" | socat -t 30 - "UNIX-CONNECT:$ASYLUM_BRIDGE"';
    const answers = await first.run(`for line in ${lines.join(" ")}; do ${ask}; done`);
    assert.equal(answers.match(/no web address/g).length, lines.length);
    assert.match(await first.open(`${SITE}/${"x".repeat(20_000)}`), /at most 8192/);
    // Only the host says this, so sudo has kept the way there.
    assert.match(await first.run("sudo xdg-open http://me@192.0.2.7 2>&1"), /no web address/);
    assert.deepEqual(browser.taken(), []);
  });

  await t.step("each way to ask does, with one argument", async () => {
    const shown = await first.open(`${SITE}/a b?c="d"&e=\x1b[2J`);
    const address = `${SITE}/a%20b?c=%22d%22&e=%1B[2J`;
    assert.equal(shown, `asylum: Opened in the host's browser:\n  ${address}\nstatus 0\n`);
    await first.run(`open ${SITE}/open; python3 -m webbrowser ${SITE}/python`);
    assert.deepEqual(browser.taken(), [address, `${SITE}/open`, `${SITE}/python`]);
  });

  await t.step("a flood opens a few", async () => {
    const began = Date.now();
    const flooder = await openSession(world);
    const said = await flooder.run(`for n in $(seq 25); do xdg-open ${SITE}/$n 2>&1 & done; wait`);
    const { stderr } = await flooder.end();
    const count = browser.taken().length;
    assert.ok(count >= OPENINGS.burst, `${count}`);
    assert.ok(count <= OPENINGS.burst + (Date.now() - began) / OPENINGS.intervalMs, `${count}`);
    assert.equal(said.match(/too many came at once/g).length, 25 - count);
    assert.match(stderr, /too many came at once:\n( +https.*\n){3} +and \d+ more\n/);
  });

  await t.step("localhost is the sandbox's, and a login's port is relayed", async () => {
    const session = await openSession(world);
    await session.open("http://localhost:8000/published");
    assert.equal(await browser.next(), `http://localhost:${published}/published`);

    assert.match(
      await session.open(`http://0.0.0.0:${taken}/`),
      /if its server starts[^]*status 0/,
    );
    assert.deepEqual(browser.taken(), []);
    await session.serve(taken);
    const page = await browser.next();
    assert.notEqual(new URL(page).port, `${taken}`);
    assert.equal(await browser.load(page), "inside");

    assert.match(await session.open(login(taken)), /is in use on the host[^]*status 4/);
    assert.match(await session.open(login(9222)), /may not have on the host/);
    const port = freePort();
    await session.serve(port);
    await session.open(login(port));
    assert.equal(await browser.next(), login(port));
    assert.equal(await browser.load(`http://localhost:${port}/back`), "inside");
    await session.stop(port);
    await until("the relay to close", async () => !await answersOnLoopback(port));
    await session.stop(taken);
    await session.end();
    assert.ok(!await answersOnLoopback(Number(new URL(page).port)));
  });

  await t.step("another session's forwarding serves both, and keeps the number", async () => {
    world.configure(configOf({ forward: true }, { ports }));
    const forwarder = await openSession(world);
    assert.match(await forwarder.open(SITE), /`host.browser` is off.*\n +https:.*\nstatus 3/);
    const port = freePort();
    await first.serve(port);
    await first.open(login(port));
    assert.equal(await browser.next(), login(port));
    assert.equal(await browser.load(`http://localhost:${port}/back`), "inside");
    assert.doesNotMatch(await first.open(`http://localhost:${port}/`), /minutes/);
    assert.equal(await browser.next(), `http://localhost:${port}/`);
  });

  await t.step("a session with no bridge prints the address", async () => {
    world.configure(configOf({}, { ports }));
    const { code, stderr } = await world.asylum(["run", "open", `${SITE}/\x1b[2J`]);
    assert.equal(code, 3);
    assert.match(stderr, /Open it yourself:\n +https:\/\/192.0.2.7\/\?\[2J\n/);
    assert.deepEqual(browser.taken(), []);
  });
});

Deno.test("under a policy, only what the sandbox may reach is opened", async () => {
  const published = freePort();
  const config = configOf({ browser: true }, {
    network: "allowlist",
    ports: [`${published}:8000`],
  });
  await using world = await World.create({ config });
  const browser = useBrowser(world);
  const session = await openSession(world);
  const [site, port] = ["https://sso.test", freePort()];
  await session.serve(port);

  assert.match(await session.open(login(port, site)), /asylum net allow sso.test[^]*status 4/);
  assert.match(await session.open(`http://localhost:${port}`), /not forwarded under/);
  const own = new RegExp(`could get round.*\n +http://localhost:${published}/\n[^]*status 4`);
  assert.match(await session.open("http://localhost:8000"), own);
  assert.ok(!await answersOnLoopback(port));
  assert.deepEqual(browser.taken(), []);

  succeeded(await world.asylum(["net", "allow", "sso.test"]));
  await session.open(login(port, site));
  assert.equal(await browser.next(), login(port, site));
  assert.equal(await browser.load(`http://localhost:${port}/back`), "inside");

  const { stderr } = await session.end();
  assert.match(stderr, /the network policy refuses sso.test:\n +https:\/\/sso.test\/\?redirect/);
});
