import assert from "node:assert/strict";
import { MOST_FORWARDED } from "../../src/bridge/ports/forward.ts";
import { run } from "../../src/host/process.ts";
import { startDesktop } from "../support/desktop.ts";
import { OPEN_AGENTS, openAgent } from "../support/open-agent.ts";
import { freePort } from "../support/servers.ts";
import { succeeded, until, World } from "../support/world.ts";

/** A command that starts a web server in the background. It answers with its port, or echoes. */
const serve = (port, address = "127.0.0.1") =>
  `node -e 'http.createServer((q, r) => q.method === "PUT" ? q.pipe(r) : r.end("inside ${port}"))
    .listen(${port}, "${address}")' >/dev/null 2>&1 & echo $! >/tmp/${port}.pid`;

/** Undefined if nothing answers. */
async function get(port, hostname = "localhost") {
  const { ok, stdout } = await run("curl", [
    "-sm9",
    "--noproxy",
    "*",
    `http://${hostname}:${port}`,
  ]);
  return ok ? stdout : undefined;
}

/** The host's port for each of the sandbox's. */
async function forwarded(world) {
  const [{ forwarded }] = JSON.parse(succeeded(await world.asylum(["ls", "--json"])));
  return Object.fromEntries(forwarded.map(({ sandbox, host }) => [sandbox, host]));
}

const hostPortOf = (world, port) =>
  until(`port ${port}`, async () => (await forwarded(world))[port]);

function hostServer(text, hostname = "127.0.0.1") {
  return Deno.serve({ hostname, port: 0, onListen() {} }, () => new Response(text));
}

Deno.test("servers inside appear on the host's loopback", async (t) => {
  const [published, four, six] = [freePort(), freePort(), freePort()];
  await using shared = hostServer("shared");
  const config = {
    ...OPEN_AGENTS,
    network: "allowlist",
    ports: [published],
    host: { forward: true, notify: true, ports: [shared.addr.port] },
  };
  await using world = await World.create({ config });
  await using desktop = await startDesktop(world);
  const first = await openAgent(world, "one");
  const second = await openAgent(world, "two");

  await t.step("from 127.0.0.1 and ::1, on their own numbers, and none of asylum's", async () => {
    await second.run([serve(four), serve(six, "::1"), serve(published)].join("\n"));
    await Promise.all([four, six].map((port) => hostPortOf(world, port)));
    await until("the published port", async () => await get(published) === `inside ${published}`);
    assert.deepEqual(await forwarded(world), { [four]: four, [six]: six });
    assert.equal(await get(four, "[::1]"), `inside ${four}`);
    assert.equal(await get(six, "127.0.0.1"), `inside ${six}`);
    const listening = succeeded(await run("ss", ["-Hltn", `sport = ${four}`]));
    assert.deepEqual(listening.match(/\S+(?=:\d)/g).sort(), ["127.0.0.1", "[::1]"]);
    assert.match(succeeded(await world.asylum(["ls"])), new RegExp(`,${four}:${four}\\b`));
    const status = succeeded(await world.asylum(["status"]));
    assert.match(status, new RegExp(`^forwarded +${six}, at localhost:${six}$`, "m"));
  });

  await t.step("a launch that would offer less is told what the others do", async () => {
    world.configure({ ...config, host: {} });
    const { stderr } = await world.asylum(["run", "true"]);
    assert.match(stderr, new RegExp(`more access[^]*: forward, port ${shared.addr.port}\\.`));
  });

  await t.step("a large body goes in and comes back whole", async () => {
    const script = `head -c 20M /dev/urandom >sent
      curl -s --noproxy '*' -T sent http://localhost:${four}/ | cmp - sent`;
    succeeded(await world.exec(["sh", "-ec", script], { cwd: world.dir }));
  });

  await using hosts = hostServer("the host's", "::1");
  const moved = [hosts.addr.port, 80, 2375, 9229];
  let before;
  await t.step("a port that the host uses, trusts or reserves gets another number", async () => {
    await second.run(
      moved.map((port) => serve(port)).join("\n").replace(/node(?=.*inside 80")/, "sudo node"),
    );
    for (const port of moved) {
      const host = await hostPortOf(world, port);
      assert.ok(host >= 20000 && host < 30000, `${host}`);
      assert.equal(await get(host), `inside ${port}`);
    }
    assert.equal(await get(hosts.addr.port), "the host's");
    before = await forwarded(world);
    const notice = `Port 9229 of the sandbox is at localhost:${before[9229]}.`;
    await until(
      "a notice",
      () => desktop.calls("notify-send").some((call) => call.endsWith(notice)),
    );
  });

  await t.step("they keep their numbers when the first session leaves", async () => {
    await hosts.shutdown();
    assert.doesNotMatch((await first.end()).stderr, /warning/);
    await until("the other to take over", async () => await get(before[9229]));
    assert.deepEqual(await forwarded(world), before);
    const curl = `curl -s --retry 9 --retry-connrefused localhost:${shared.addr.port}`;
    assert.equal(await second.run(curl), "shared");
  });

  await t.step(
    "and when the bridge is killed or fed garbage, which the agent outlives",
    async () => {
      for (const harm of ["kill -9 $pid", "head -c 99999 /dev/urandom >/proc/$pid/fd/1"]) {
        await second.run(`pid=$(pgrep -x asylum-bridge); (${harm}) 2>/dev/null
        while kill -0 $pid 2>/dev/null; do sleep 0.1; done`);
        await until("a new bridge", async () => await get(before[9229]));
        assert.deepEqual(await forwarded(world), before);
      }
    },
  );

  await t.step("a port goes when it closes, and there are only so many", async () => {
    await second.run(`kill $(cat /tmp/${four}.pid)`);
    await until("it to go", async () => !(four in await forwarded(world)));
    Deno.listen({ hostname: "127.0.0.1", port: four }).close();
    await second.run(
      `node -e 'for (let n = 0; n < 200; n++) net.createServer().listen(0)' >/dev/null &`,
    );
    const count = async () => Object.keys(await forwarded(world)).length;
    await until("more ports", async () => await count() > 20);
    assert.equal(await count(), MOST_FORWARDED);
    assert.equal(await get(six), `inside ${six}`);
  });

  await t.step("all go with the last session", async () => {
    assert.equal((await second.end()).code, 0);
    assert.deepEqual(await forwarded(world), {});
    Deno.listen({ hostname: "127.0.0.1", port: six }).close();
  });
});

Deno.test("the named ports of the host appear inside, even with no network, and no others", async () => {
  await using named = hostServer("named", "::1");
  await using other = hostServer("other");
  const [port, inner, down] = [named.addr.port, freePort(), freePort()];
  await using world = await World.create({ config: { ...OPEN_AGENTS, network: "off" } });
  const earlier = await openAgent(world);
  await earlier.run(`${serve(inner)}; until curl -s localhost:${inner}; do sleep 0.1; done`);
  world.write(".asylum", `host: { ports: [${port}, ${inner}, ${down}] }`);
  assert.match((await world.asylum(["run", "true"])).stderr, /approval for: host\.ports/);
  succeeded(await world.asylum(["trust", "--yes"]));

  const ask = (port) =>
    `printf '{"method":"connect","port":${port}}\\nGET / HTTP/1.0\\r\\n\\r\\n' |
      socat -t0.3 STDIN,ignoreeof!!STDOUT "UNIX:$ASYLUM_BRIDGE" | tail -1; echo`;
  const outcome = await world.asylum([
    ...["run", "sh", "-c"],
    `for address in 127.0.0.1:${port} [::1]:${port} localhost:${other.addr.port} localhost:${down}; do
      curl -sg $address; echo
    done; ${ask(port)}; ${ask(other.addr.port)}`,
  ]);
  assert.deepEqual(succeeded(outcome).split("\n"), ["named", "named", "", "", "named", "", ""]);
  assert.deepEqual(outcome.stderr.match(/Port \d+ is in use/g), [`Port ${inner} is in use`]);
  // With no terminal, nothing is forwarded unasked.
  assert.deepEqual(await forwarded(world), {});
  const { stdout } = await world.asylum(["doctor"]);
  assert.match(stdout, new RegExp(`Port ${port} answers[^]*Nothing listens on port ${down}`));
});
