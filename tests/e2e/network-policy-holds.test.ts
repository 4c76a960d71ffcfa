// Every target is a container that the test started. The engine's networks lead nowhere else.

import assert from "node:assert/strict";
import { ANSWER, MODEL_PORT, modelArgs, oneTurn, useModel } from "../support/model.ts";
import { freePort, gateOf, nameInGate, startServer, WEB_SERVER } from "../support/servers.ts";
import { succeeded, until, World } from "../support/world.ts";

/** What comes back from `url`: the server's own name, a status, or 000 for no connection. */
const get = (url, flags = "") =>
  `curl -s -m 5 -o /tmp/body.$$ -w '%{http_code}' ${flags} ${url} | grep -vx 200 || cat /tmp/body.$$`;
const DIRECT = "--noproxy '*'";

Deno.test("an allowlist lets the agent reach its model and nothing else", async (t) => {
  await using world = await World.create({ config: { network: "allowlist" } });
  const model = await startServer(world, modelArgs("0.0.0.0"));
  const other = await startServer(world, WEB_SERVER("other"));
  const port = freePort();
  const flags = ["-p", `${port}:3000`];
  const inside = async (script) => (await world.inside(script, flags)).trim();
  useModel(world, `http://${model}:${MODEL_PORT}`);

  await t.step("control: an open network reaches the second server", async () => {
    assert.equal(await world.inside(get(other), ["--network", "open"]), "other");
  });

  const session = await world.hold(flags);
  await nameInGate(world, { "other.test": other, "sub.wild.test": other, "wild.test": other });

  await t.step(
    "a real agent completes a turn, and the summary names what was refused",
    async () => {
      const prompt = `RUN<<curl -s -m 5 -o /dev/null -w '%{http_code}' http://other.test >status>>`;
      const outcome = await world.asylum([...flags, ...oneTurn("claude", prompt)]);
      assert.match(succeeded(outcome), new RegExp(ANSWER));
      assert.equal(world.read("status"), "403");
      assert.match(outcome.stderr, /network policy refused .*other\.test:80/);
    },
  );

  for (const sudo of ["", "sudo "]) {
    await t.step(`the second server is refused${sudo && ", also to root"}`, async () => {
      const attempts = {
        [get("http://other.test")]: "403",
        [get(`http://${other}`)]: "403",
        [get(`http://${model}:80`)]: "403",
        [get("http://other.test", "--proxytunnel")]: "000",
        [get(`http://${other}`, DIRECT)]: "000",
        [get(`http://${model}:${MODEL_PORT}`, DIRECT)]: "000",
        [`env -u http_proxy -u HTTP_PROXY ${get(`http://${other}`)}`]: "000",
      };
      const answers = await inside(Object.keys(attempts).map((a) => sudo + a).join("\n"));
      assert.deepEqual(answers.split("\n"), Object.values(attempts));
    });
  }

  await t.step("there is no route to ask a name server by, and root cannot make one", async () => {
    assert.equal(await inside("ip route; ip -o link show up | cut -d: -f2"), "lo");
    assert.match(await inside("sudo ip link add way type veth 2>&1 || true"), /not permitted/);
  });

  await t.step("the package sources that the image is set to use are allowed", async () => {
    const registry = new URL(await inside("npm config get registry")).hostname;
    const policy = await world.engine([
      "exec",
      await gateOf(world),
      "cat",
      "/opt/asylum-gate/squid.conf",
    ]);
    assert.ok(policy.includes(` ${registry}\n`));
    assert.ok(!policy.includes("googleapis"));
  });

  await t.step("an agent that joins gets its own hosts", async () => {
    await world.inside("true", [...flags, "-a", "gemini"]);
    const policy = await world.engine([
      "exec",
      await gateOf(world),
      "cat",
      "/opt/asylum-gate/squid.conf",
    ]);
    assert.match(policy, /generativelanguage\.googleapis\.com/);
  });

  await t.step("net log lists the refusals", async () => {
    const log = succeeded(await world.asylum(["net", "log"]));
    assert.match(log, /^other\.test:80 +5 /m);
    assert.ok(log.includes(`${other}:80`));
    assert.doesNotMatch(log, /invalid/);
  });

  await t.step("net allow opens a name without a restart, and only that", async () => {
    const before = await world.owned("container");
    succeeded(await world.asylum(["net", "allow", "other.test:80"]));
    succeeded(await world.asylum(["net", "allow", "*.wild.test"]));
    const urls = [
      "other.test",
      "other.test:81",
      other,
      "sub.wild.test",
      "wild.test",
      "subwild.test",
    ];
    const answers = await inside(urls.map((url) => `echo "$(${get(`http://${url}`)})"`).join("\n"));
    assert.deepEqual(answers.split("\n"), ["other", "403", "403", "other", "403", "403"]);
    assert.equal(await inside(get("http://other.test", "--proxytunnel")), "other");
    assert.deepEqual(await world.owned("container"), before);
    assert.match(
      succeeded(await world.asylum(["--dry-run", "shell"])),
      /allow .*\n +other\.test:80/,
    );
  });

  await t.step("--revoke closes it again", async () => {
    succeeded(await world.asylum(["net", "allow", "--revoke", "other.test:80"]));
    assert.equal(await inside(get("http://other.test")), "403");
  });

  await t.step("a published port still works", async () => {
    const server = world.start([
      ...flags,
      "run",
      "node",
      ...WEB_SERVER("inner", 3000, "127.0.0.1"),
    ]);
    await until("the server", () => server.output().includes("LISTENING"));
    assert.equal(await (await fetch(`http://127.0.0.1:${port}`)).text(), "inner");
    server.kill("SIGTERM");
    await server.exited;
  });

  await t.step("it is closed if the proxy dies", async () => {
    const gate = await gateOf(world);
    await world.exec([
      world.engineName,
      "exec",
      gate,
      "sh",
      "-c",
      "kill -KILL $(cat /run/squid.pid)",
    ]);
    await world.engine(["wait", gate]);
    assert.equal(await inside(get("http://sub.wild.test")), "000");
    assert.equal(await inside(get(`http://${other}`, DIRECT)), "000");
    assert.match((await world.asylum(["net", "allow", "late.test"])).stderr, /proxy has stopped/);
  });

  await session.end();
  await world.settled();
  assert.deepEqual([
    ...await world.owned("container", "sandbox"),
    ...await world.owned("container", "gate"),
  ], []);
});

Deno.test("public judges a name by the address that it resolves to", async () => {
  await using world = await World.create({ config: { network: "public" } });
  const near = await startServer(world, WEB_SERVER("near"));
  // A range that is set aside for examples stands in for the internet.
  const far = await startServer(world, WEB_SERVER("far"), { subnet: "203.0.113" });
  await world.hold();
  const [network] = await world.owned("network", "test");
  await world.engine(["network", "connect", network, await gateOf(world)]);
  await nameInGate(world, { "far.test": far, "near.test": near, "self.test": "127.0.0.1" });

  const asNumber = near.split(".").reduce((sum, part) => sum * 256 + Number(part), 0);
  const expected = {
    "far.test": "far",
    [far]: "far",
    "near.test": "403",
    [near]: "403",
    [`[::ffff:${near}]`]: "403",
    [asNumber]: "403",
    // The gate's own loopback.
    "self.test:3128": "403",
    "[::1]:3128": "403",
  };
  const script = Object.keys(expected)
    .map((host) => `echo "$(sudo ${get(`'http://${host}'`, "-g --noproxy ''")})"`).join("\n");
  assert.deepEqual((await world.inside(script)).trim().split("\n"), Object.values(expected));

  succeeded(await world.asylum(["net", "allow", "near.test"]));
  assert.equal(await world.inside(get("http://near.test")), "near");
});

Deno.test("off reaches nothing, and a looser sandbox is not joined", async () => {
  await using world = await World.create();
  const server = await startServer(world, WEB_SERVER("server"));
  const open = await world.hold();
  assert.equal(await world.inside(get(server)), "server");
  const refused = await world.asylum(["--network", "off", "run", "true"]);
  assert.equal(refused.code, 2);
  assert.match(refused.stderr, /does not enforce.*network: off/);
  assert.equal(succeeded(await open.end()), "HOLDING\n");

  const port = freePort();
  const flags = ["--network", "off", "-p", `${port}:3000`];
  const inner = world.start([...flags, "run", "node", ...WEB_SERVER("inner", 3000, "127.0.0.1")]);
  await until("the server", () => inner.output().includes("LISTENING"));
  assert.equal(
    await world.inside(`${get(server)}; sudo ${get(server)}; ip route`, flags),
    "000\n000\n",
  );
  assert.equal(await (await fetch(`http://127.0.0.1:${port}`)).text(), "inner");
});

Deno.test("allowed traffic goes on through a company's proxy", async () => {
  await using world = await World.create({
    config: { network: { mode: "allowlist", allow: ["outside.test"] } },
  });
  const proxy = await startServer(world, [
    "-e",
    `require("http").createServer((request, response) =>
      response.end(request.url + " " + atob(request.headers["proxy-authorization"].slice(6)))
    ).listen(8080, () => console.log("LISTENING"))`,
  ]);
  const env = { HTTPS_PROXY: `http://me:p%40ss'word@${proxy}:8080` };
  const script = `${get("http://outside.test/x")}; echo; ${
    get("http://else.test")
  }; env | grep -c word || true`;
  assert.equal(
    await world.inside(script, [], { env }),
    "http://outside.test/x me:p@ss'word\n403\n0\n",
  );
});

Deno.test("Docker inside is refused together with a policy that it could lift", async () => {
  await using world = await World.create();
  const outcome = await world.asylum(["--docker", "--network", "public", "run", "true"]);
  assert.equal(outcome.code, 2);
  assert.match(outcome.stderr, /could lift network: public/);
});
