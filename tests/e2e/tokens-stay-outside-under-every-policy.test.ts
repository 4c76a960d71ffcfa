// The key's destination is a container of the test's, named by the host's ANTHROPIC_BASE_URL.

import assert from "node:assert/strict";
import { assertNothingLeaked } from "../support/leaks.ts";
import { freePort, imageOf, startServer, WEB_SERVER } from "../support/servers.ts";
import { succeeded, until, World } from "../support/world.ts";

const KEY = `sk-ant-api03-${"dummy1".repeat(15)}`;
const OUTSIDE = ["--credentials", "outside"];

/** Says whether it got the key, without giving it back. */
const JUDGE = [
  "-e",
  `require("http").createServer(({ headers }, response) =>
    response.end(headers["x-api-key"] === "${KEY}" ? "real" : "not real")
  ).listen(80, () => console.log("LISTENING"))`,
];
const ASK = 'curl -sS -m 10 -H "x-api-key: $ANTHROPIC_API_KEY" "$ANTHROPIC_BASE_URL"';

Deno.test("the broker works under each policy, and widens none", async (t) => {
  await using world = await World.create({ env: { ANTHROPIC_API_KEY: KEY } });
  world.dropProxy();
  const judge = await startServer(world, JUDGE);
  world.env.ANTHROPIC_BASE_URL = `http://${judge}`;
  const under = (mode) => [...OUTSIDE, "--network", mode];

  for (const mode of ["open", "allowlist"]) {
    await t.step(mode, async () => assert.equal(await world.inside(ASK, under(mode)), "real"));
  }

  await t.step("public refuses a private address until it is allowed", async () => {
    const session = await world.hold(under("public"));
    const refused = await world.inside(ASK, under("public"));
    assert.match(refused, new RegExp(`asylum: The network policy .* refuses ${judge}:80`));
    assert.ok(!refused.includes(KEY));
    succeeded(await world.asylum(["net", "allow", judge]));
    assert.equal(await world.inside(ASK, under("public")), "real");
    await session.end();
  });

  await t.step("off has no broker, and no key either", async () => {
    const held = await world.inside(`echo "$ANTHROPIC_API_KEY"; ! ${ASK}`, under("off"));
    assert.match(held, /^sk-ant-api03-asylumPlaceholder/);
  });
  await world.settled();
  assert.deepEqual(await world.owned("container", "gate"), []);
});

Deno.test("under open, services and ports work beside the broker", async () => {
  await using world = await World.create();
  const port = freePort();
  const web = { image: await imageOf(world), command: ["node", ...WEB_SERVER("web")] };
  world.configure({ credentials: "outside", services: { web }, ports: [`${port}:3000`] });
  const session = world.start(["run", "node", ...WEB_SERVER("inner", 3000)]);
  await until("a server", () => session.output().includes("LISTENING") || !session.running);
  assert.equal(await world.inside("curl -sS --retry 9 --retry-all-errors http://web"), "web");
  // Root's Podman publishes in a network namespace of its own.
  const [sandbox] = await world.owned("container", "sandbox");
  assert.match(await world.engine(["port", sandbox]), new RegExp(`127.0.0.1:${port}`));
  session.kill("SIGTERM");
  await session.end();
  await assertNothingLeaked(world);
});

Deno.test("two terminals never end up with a real token that one of them keeps out", async (t) => {
  await using world = await World.create({ env: { ANTHROPIC_API_KEY: KEY } });
  const status = async () => JSON.parse(succeeded(await world.asylum(["status", "--json"])));

  await t.step("a launch that asks for outside does not join an inside sandbox", async () => {
    const session = await world.hold();
    const { code, stderr } = await world.asylum([...OUTSIDE, "run", "true"]);
    assert.equal(code, 2);
    assert.match(stderr, /does not enforce what is asked for now: credentials: outside/);
    assert.deepEqual((await status()).credentials, {
      mode: "inside",
      held: [{ name: "ANTHROPIC_API_KEY", origins: [] }],
    });
    await session.end();
  });

  const session = await world.hold(OUTSIDE);
  await t.step("a plain launch that joins an outside sandbox brings placeholders", async () => {
    const other = { env: { OPENAI_API_KEY: "sk-dummy-of-the-second-terminal" } };
    const environment = await world.inside(
      "env",
      ["-a", "codex", "-e", "ANTHROPIC_API_KEY"],
      other,
    );
    assert.match(environment, /^OPENAI_API_KEY=sk-asylumPlaceholder/m);
    assert.match(environment, /^ANTHROPIC_API_KEY=sk-ant-api03-asylumPlaceholder/m);
    assert.doesNotMatch(environment, /dummy/);
  });

  await t.step("status and doctor say where each is", async () => {
    const shown = succeeded(await world.asylum(["status"]));
    assert.match(shown, /^credentials +outside$/m);
    assert.match(shown, /ANTHROPIC_API_KEY is outside, for api\.anthropic\.com$/m);
    assert.match(shown, /OPENAI_API_KEY is outside, for api\.openai\.com, chatgpt\.com$/m);
    const doctor = async (flags) => (await world.asylum([...flags, "doctor"])).stdout;
    assert.match(await doctor(OUTSIDE), /ANTHROPIC_API_KEY is outside, for api\.anthropic\.com\./);
    assert.match(await doctor([]), /ANTHROPIC_API_KEY is inside, where it can be read\./);
  });

  await t.step("a host that the sandbox started without is named", async () => {
    const env = { ANTHROPIC_BASE_URL: "https://late.test" };
    const { stderr } = await world.asylum([...OUTSIDE, "run", "true"], { env });
    assert.match(stderr, /started without https:\/\/late\.test, which gets only a placeholder/);
  });
  await session.end();
});
