// Every target is a container that the test started, and every token a dummy.

import assert from "node:assert/strict";
import { FULL } from "../support/images.ts";
import { GITHUB_TOKEN, searchAsRoot, startUpstream } from "../support/upstream.ts";
import { succeeded, until, World } from "../support/world.ts";

const KEY = `sk-ant-api03-${"dummy1".repeat(15)}`;
const PRIVATE = `npm_${"dummy2".repeat(6)}`;

function worldWith(config, env = {}) {
  return World.create({
    config: { ...FULL.config, ...config },
    env: { ...FULL.env, ANTHROPIC_API_KEY: KEY, ...env },
  });
}

const curl = (rest) => `curl -sS -m 20 -H "x-api-key: $ANTHROPIC_API_KEY" ${rest}`;
const keysIn = (seen) =>
  seen.map(({ destination, headers }) => [destination, headers["x-api-key"]]);

Deno.test("behind a company's proxy, a token goes to its own hosts and no other", async (t) => {
  const hosts = { PRIVATE_TOKEN: ["private.test", "untrusted.test"] };
  await using world = await worldWith({ credentials: { mode: "outside", github: true, hosts } }, {
    PRIVATE_TOKEN: PRIVATE,
    GH_TOKEN: GITHUB_TOKEN,
    ANTHROPIC_BASE_URL: "http://gateway.test:4000/v1",
  });
  await world.gitInit();
  const upstream = await startUpstream(world);
  const session = await world.hold(["--debug"]);
  const placeholder = await world.inside('printf %s "$ANTHROPIC_API_KEY"');
  const reaches = async (script) => (await world.inside(script), keysIn(await upstream.seen()));

  await t.step("the placeholder has the key's kind and length", () => {
    assert.match(placeholder, /^sk-ant-api03-asylumPlaceholder\w+$/);
    assert.equal(placeholder.length, KEY.length);
  });

  await t.step("the official host and the host's base URL get the key", async () => {
    const script = [
      curl("https://api.anthropic.com/hello"),
      curl("http://gateway.test:4000/hello"),
      curl("--proxytunnel http://gateway.test:4000/hello"),
    ];
    assert.deepEqual(await reaches(script.join("\n")), [
      ["api.anthropic.com", KEY],
      ["gateway.test", KEY],
      ["gateway.test", KEY],
    ]);
  });

  await t.step("any other destination gets the placeholder", async () => {
    const script = [
      curl("https://other.test/hello"),
      curl("-H 'Host: api.anthropic.com' https://other.test/hello"),
      curl("-H 'Host: gateway.test:4000' http://other.test/hello"),
      // Another token's host, and the right name on another port or without TLS.
      curl("https://private.test/hello"),
      curl("http://gateway.test/hello"),
      curl("http://api.anthropic.com/hello"),
    ];
    const seen = await reaches(script.join("\n"));
    assert.deepEqual(seen.map(([, key]) => key), Array(script.length).fill(placeholder));
  });

  await t.step("a redirect carries only the placeholder on", async () => {
    assert.deepEqual(
      await reaches(curl("-L 'https://api.anthropic.com/redirect?to=https://other.test/hello'")),
      [["api.anthropic.com", KEY], ["other.test", placeholder]],
    );
  });

  await t.step("a request cannot name another site on its host's servers", async () => {
    await world.inside(curl("-H 'Host: other.test' https://api.anthropic.com/hello"));
    assert.deepEqual((await upstream.seen()).map((r) => r.headers.host), ["api.anthropic.com"]);
    const target = "--request-target https://other.test/hello https://api.anthropic.com/";
    assert.match(await world.inside(curl(target)), /does not fit its connection/);
    assert.deepEqual(await upstream.seen(), []);
  });

  await t.step("only an authentication header gets a token", async () => {
    const rest =
      `-H "User-Agent: $ANTHROPIC_API_KEY" "https://api.anthropic.com/hello?$ANTHROPIC_API_KEY"`;
    await world.inside(curl(rest));
    const [{ path, headers }] = await upstream.seen();
    assert.deepEqual([path, headers["user-agent"]], [`/hello?${placeholder}`, placeholder]);
  });

  const bearer = 'curl -sS -m 20 -H "Authorization: Bearer $PRIVATE_TOKEN"';
  await t.step("an error that quotes a token shows its placeholder", async () => {
    const answer = await world.inside(`${bearer} -i --compressed https://private.test/quote`);
    assert.equal((await upstream.seen())[0].headers.authorization, `Bearer ${PRIVATE}`);
    assert.match(answer, /x-got: Bearer npm_asylumPlaceholder[^]*suspended: npm_asylumPlaceholder/);
  });

  await t.step("a host with a bad certificate is sent nothing", async () => {
    const answer = await world.inside(`${bearer} -k https://untrusted.test/hello`);
    assert.match(answer, /No verified connection to untrusted\.test .* no token was sent/);
    assert.deepEqual(await upstream.seen(), []);
  });

  await t.step(
    "TLS is opened only for a token's hosts, by an authority for those names",
    async () => {
      const issuers = await world.inside(
        `for host in api.anthropic.com other.test api.openai.com; do
        curl -sSv https://$host/hello 2>&1 | sed -n 's/.*issuer: //p'; done
      openssl x509 -noout -ext nameConstraints -in /usr/local/share/ca-certificates/asylum-broker.crt`,
      );
      assert.match(issuers, /^CN=asylum broker authority\nCN=asylum test CA\nCN=asylum test CA\n/);
      assert.match(
        issuers,
        /critical\s+Permitted:[^]*DNS:private\.test[^]*Excluded:\s+IP:0\.0\.0\.0/,
      );
      assert.doesNotMatch(issuers, /other\.test/);
      await upstream.seen();
    },
  );

  await t.step("Node, Python and Java trust that authority", async () => {
    const url = "https://private.test/hello";
    world.write(
      "Get.java",
      `class Get { public static void main(String[] a) throws Exception {
        System.out.write(new java.net.URI("${url}").toURL().openStream().readAllBytes()); } }`,
    );
    const output = await world.inside(
      `node -e 'fetch("${url}").then((r) => r.text()).then((t) => process.stdout.write(t))'
      python3 -c 'import urllib.request as r; print(r.urlopen("${url}").read().decode(), end="")'
      while pgrep keytool >/dev/null; do sleep 0.1; done; java Get.java`,
    );
    assert.equal(output, "hello\n".repeat(3));
    await upstream.seen();
  });

  await t.step("a stream and a WebSocket pass as they come", async () => {
    const script = `const headers = { "x-api-key": process.env.ANTHROPIC_API_KEY };
      const stream = (await fetch("https://api.anthropic.com/stream", { headers })).body.getReader();
      console.log(Buffer.from((await stream.read()).value).toString().trim());
      for (const url of ["wss://api.anthropic.com/echo", "ws://gateway.test:4000/echo"]) {
        const socket = new WebSocket(url, { headers });
        socket.onopen = () => socket.send("echo");
        console.log((await new Promise((resolve) => socket.onmessage = resolve)).data);
      }
      process.exit();`;
    const command = ["run", "timeout", "30", "node", "--input-type=module", "-e", script];
    assert.equal(succeeded(await world.asylum(command)), "first\necho\necho\n");
    assert.deepEqual(keysIn(await upstream.seen()).map(([, key]) => key), [KEY, KEY, KEY]);
  });

  await t.step("an early answer, a pipelined upgrade and an odd path do no harm", async () => {
    const script = `import http.client, os, socket
with socket.create_connection(("127.0.0.1", 3128)) as raw:
  get = "GET http://other.test/%s HTTP/1.1\\r\\nHost: other.test\\r\\n%s\\r\\n"
  raw.sendall((get % ("stream", "") + get % ("echo", "Connection: Upgrade\\r\\nUpgrade: x\\r\\n")).encode())
  raw.recv(1)
upload = http.client.HTTPSConnection("127.0.0.1", 3128, timeout=30)
upload.set_tunnel("api.anthropic.com")
upload.request("POST", "/early", b"x" * 30_000_000, {"x-api-key": os.environ["ANTHROPIC_API_KEY"]})
print(upload.getresponse().status)`;
    assert.equal(succeeded(await world.asylum(["run", "python3", "-c", script])), "413\n");
    await world.inside(`curl -sS "http://other.test/hello?q='x'"`);
    assert.equal((await upstream.seen()).at(-1).path, "/hello?q='x'");
  });

  await t.step("git and gh work against a server that demands the token", async () => {
    const output = await world.inside(`git push -q https://github.com/tester/repo.git main
      git clone -q https://github.com/tester/repo.git /tmp/clone; cat /tmp/clone/README.md
      gh api user --jq .login; echo "$GH_TOKEN"`);
    assert.match(output, /^# Project\ntester\nghp_asylumPlaceholder\w{19}\n$/);
    await upstream.seen();
  });

  await t.step(
    "a base URL from the project's files gets the placeholder, and is named",
    async () => {
      world.write(".asylum", "env: { ANTHROPIC_BASE_URL: 'https://other.test' }");
      const outcome = await world.asylum(["run", "sh", "-c", curl('"$ANTHROPIC_BASE_URL/hello"')]);
      assert.deepEqual(keysIn(await upstream.seen()), [["other.test", placeholder]]);
      assert.match(
        outcome.stderr,
        /ANTHROPIC_BASE_URL leads to other\.test, which gets only a placeholder/,
      );
      world.write(".asylum", "");
    },
  );

  await t.step("a proxy variable of the user's does not lead round the broker", async () => {
    const script = curl("https://api.anthropic.com/hello");
    const { stderr } = await world.asylum(["-e", "NO_PROXY=*", "run", "sh", "-c", script]);
    assert.deepEqual(keysIn(await upstream.seen()), [["api.anthropic.com", KEY]]);
    assert.match(stderr, /the broker is the sandbox's proxy, so it goes without your NO_PROXY/);
  });

  const [gate] = await world.owned("container", "gate");
  await t.step(
    "no token or key is inside, or in an argument, a file, a log or inspect",
    async () => {
      const tokens = [KEY, PRIVATE, GITHUB_TOKEN];
      assert.deepEqual(await searchAsRoot(world, [...tokens, "PRIVATE KEY-----"]), []);
      const [sandbox] = await world.owned("container", "sandbox");
      const logs = await world.exec([...world.client, "logs", gate]);
      const shown = [
        session.output(),
        logs.stdout + logs.stderr,
        await world.engine(["inspect", gate, sandbox]),
        await world.engine(["top", gate]),
        succeeded(await world.asylum(["status", "--json"])),
      ].join("\n");
      assert.deepEqual(tokens.filter((token) => shown.includes(token)), []);
      const onDisk = await world.exec([
        "grep",
        "-rlF",
        ...tokens.flatMap((t) => ["-e", t]),
        world.home,
      ]);
      assert.equal(onDisk.stdout, "");
    },
  );

  await t.step("without the broker, requests fail and a launch says why", async () => {
    const waiting = world.start([
      "run",
      "sh",
      "-c",
      `echo READY; read _; ${curl("https://api.anthropic.com/hello")}`,
    ]);
    await until("a session", () => waiting.output().includes("READY"));
    await world.engine(["exec", gate, "pkill", "-KILL", "-f", "broker/main.mjs"]);
    await until("the proxy's end", async () => !(await world.engine(["ps", "-q"])).includes(gate));
    assert.notEqual((await waiting.end()).code, 0);
    assert.deepEqual(await upstream.seen(), []);
    const { code, stderr } = await world.asylum(["run", "true"]);
    assert.equal(code, 125);
    assert.match(stderr, /The broker has stopped[^]*asylum stop/);
  });
  await session.end();
});

Deno.test("under open and with no company's proxy, the broker connects by itself", async () => {
  await using world = await worldWith({ credentials: "outside" });
  world.dropProxy();
  const upstream = await startUpstream(world, { asProxy: false });
  const session = await world.hold();
  const [gate] = await world.owned("container", "gate");
  const input = `${upstream.address} api.anthropic.com other.test\n`;
  await world.engine(["exec", "-i", gate, "sh", "-c", "cat >>/etc/hosts"], { input });

  const urls = ["https://api.anthropic.com", "https://other.test", "http://other.test"];
  const output = await world.inside([
    ...urls.map((url) => curl(`${url}/hello`)),
    `curl -s -w '%{http_connect}' https://other.test:1 || :`,
  ].join("\n"));
  assert.equal(output, `${"hello\n".repeat(3)}502`);
  assert.deepEqual(keysIn(await upstream.seen()).map(([, key]) => key === KEY), [
    true,
    false,
    false,
  ]);
  await session.end();
});
