import assert from "node:assert/strict";
import { join } from "node:path";
import { sleep } from "../../src/host/process.ts";
import { callbackOf, useBrowser } from "../support/browser.ts";
import { GITHUB_TOKEN, useLoginServer } from "../support/login-server.ts";
import { ANSWER, oneTurn, READY, startModel } from "../support/model.ts";
import { openTerminal } from "../support/tmux.ts";
import { succeeded, until, World } from "../support/world.ts";

const real = (world, path) => join(world.stateDir, path);

async function sandboxOf(world) {
  const [id] = await until("a sandbox", async () => {
    const ids = await world.owned("container", "sandbox");
    return ids.length > 0 && ids;
  });
  return { id, ...JSON.parse(await world.engine(["inspect", id]))[0] };
}

Deno.test("Codex logs in through the browser, with nothing of the project's", async (t) => {
  const config = { network: "allowlist", credentials: "outside", volumes: ["~/notes"] };
  await using world = await World.create({ config });
  world.write("../notes/file", "");
  world.write(".asylum", "agent: codex\nports: [3000]\nenv: { FROM_PROJECT: yes }\n");
  world.write(real(world, "agents/codex/ca.pem"), await useLoginServer(world));
  world.write(real(world, "agents/codex/.env"), `SSL_CERT_FILE=${world.home}/.codex/ca.pem\n`);
  world.write("../.codex/config.toml", 'cli_auth_credentials_store = "keyring"\n');
  const waiting = async (args, options) => {
    const login = world.start(args, options);
    await until("the address", () => /state=[\w-]+&/.test(login.output()) || !login.running);
    assert.ok(login.running, login.output());
    return login;
  };

  await t.step("a port that is taken is named, with a way round it", async () => {
    using _listener = Deno.listen({ hostname: "127.0.0.1", port: 1455 });
    const { code, stderr } = await world.asylum(["login", "--network=open"]);
    assert.equal(code, 125);
    assert.match(stderr, /Port 1455 on the host is not free.*\n.*security settings.*--device-auth/);
  });

  const first = await waiting(["login"]);

  await t.step("its sandbox has the real folder, and no other of the user's", async () => {
    const { id, Mounts } = await sandboxOf(world);
    const outside = Mounts.filter(({ Type }) => Type === "bind").map(({ Source }) => Source)
      .filter((path) => !path.startsWith(real(world, "login-sandboxes/codex/")));
    assert.deepEqual(outside, [real(world, "agents/codex")]);
    const script = "cat /proc/[0-9]*/environ 2>/dev/null; ls /sys/class/net";
    const seen = await world.engine(["exec", `--user=${Deno.uid()}`, id, "sh", "-c", script]);
    assert.match(seen, /CODEX_HOME=/);
    assert.doesNotMatch(seen, /FROM_PROJECT|eth0/);
    assert.deepEqual(JSON.parse(succeeded(await world.asylum(["ls", "--json"]))), []);
  });

  await t.step("a second terminal, in the home folder, finishes it", async () => {
    const second = await waiting(["login", "codex"], { cwd: world.home });
    assert.match((await first.end()).stderr, /codex is not logged in/);
    const [state] = second.output().match(/state=[\w-]+/);
    const callback = `http://127.0.0.1:1455/auth/callback?code=good&${state}`;
    succeeded(await world.exec(["curl", "-sSL", "--noproxy", "*", callback]));
    const outcome = await second.end();
    succeeded(outcome);
    assert.match(outcome.stderr, /asylum: codex is logged in, for all your projects.\n$/);
    assert.match(world.read(real(world, "agents/codex/auth.json")), /rt_dummy/);
    assert.deepEqual(await world.owned("container"), await world.owned("container", "test"));
  });

  await t.step("on a terminal, the host's browser opens by itself", async () => {
    const browser = useBrowser(world);
    await using terminal = await openTerminal(world, ["login", "--yes"]);
    await browser.load(callbackOf(await browser.next()));
    await terminal.waitFor(/codex is logged in, for all your projects.\n\[exit 0\]/);
  });

  await t.step("one that is killed leaves no container", async () => {
    (await waiting(["login"])).kill("SIGKILL");
    await world.settled();
    assert.deepEqual(await world.owned("container"), await world.owned("container", "test"));
  });

  await t.step("if its reaper dies too, the next command tidies up", async () => {
    const login = await waiting(["login"]);
    for (const pid of await world.reapers()) Deno.kill(pid, "SIGKILL");
    login.kill("SIGKILL");
    await login.exited;
    succeeded(await world.asylum(["ls"]));
    assert.deepEqual(await world.owned("container"), await world.owned("container", "test"));
  });
});

Deno.test("a first launch offers the login, and then goes on into the agent", async (t) => {
  await using world = await World.create({ config: { network: "allowlist" } });
  const browser = useBrowser(world);
  world.write(real(world, "agents/claude/ca.pem"), await useLoginServer(world));
  const env = { NODE_EXTRA_CA_CERTS: `${world.home}/.claude/ca.pem` };
  world.write("../.claude/settings.json", JSON.stringify({ env }));

  await t.step("with a subscription, through the browser and the relayed callback", async () => {
    await using terminal = await openTerminal(world, []);
    await terminal.waitFor(/claude is not logged in. Log in now/);
    await terminal.press("Enter");
    await browser.load(callbackOf(await browser.next()));
    await terminal.waitFor(READY.claude);
    assert.match(world.read(real(world, "agents/claude/.credentials.json")), /sk-ant-ort01/);
  });

  await t.step(
    "a Console key lasts too, by a pasted code, and a logout leaves no copy",
    async () => {
      await world.settled();
      succeeded(await world.asylum(["logout"]));
      const overSsh = { env: { BROWSER: "", SSH_CONNECTION: "192.0.2.1 1 192.0.2.2 22" } };
      await using terminal = await openTerminal(world, ["login", "--", "--console"], overSsh);
      await terminal.waitFor(/Paste code here/);
      await terminal.enter("console#state");
      await terminal.waitFor(/claude is logged in, for all your projects.\n\[exit 0\]/);
      assert.deepEqual(browser.taken(), []);
      const search = () => world.exec(["grep", "-rl", "sk-ant-api03-dummy", world.stateDir]);
      assert.match((await search()).stdout, /\.claude\.json/);
      assert.match((await world.asylum(["logout"])).stderr, /Removed claude's login/);
      assert.equal((await search()).stdout, "");
    },
  );

  await t.step("a refusal stands", async () => {
    const args = ["--", "--no-such-flag"];
    await using asked = await openTerminal(world, args);
    await asked.waitFor(/Log in now/);
    await asked.press("n");
    await asked.waitFor(/not be asked again[^]*unknown option[^]*\[exit 1\]/);
    await using again = await openTerminal(world, args);
    await again.waitFor(/not logged in yet. Run `asylum login claude`[^]*unknown option/);
  });
});

Deno.test("a Google sign-in that Gemini's copied settings select does not beat a key", async (t) => {
  await using world = await World.create({ config: { network: "off" } });
  await startModel(world);
  const settings = '{ // Mine.\n"security": { "auth": { "selectedType": "oauth-personal" } },\n' +
    '"privacy": { "usageStatisticsEnabled": false } }';
  world.write("../.gemini/settings.json", settings);

  await t.step("in a variable", async () => {
    assert.match(succeeded(await world.asylum(oneTurn("gemini", "Hello"))), new RegExp(ANSWER));
    assert.equal(world.read(real(world, "agents/gemini/settings.json")), settings);
  });

  await t.step("nor hide the dialog that takes one", async () => {
    await using terminal = await openTerminal(world, ["login", "gemini"]);
    // Gemini draws each screen before it takes keys.
    const press = (key, pattern) =>
      until(`${pattern}`, async () => {
        await terminal.press(key);
        return await terminal.waitFor(pattern, 2).catch(() => false);
      });
    await terminal.waitFor(/● 2\. Use Gemini API Key/);
    await press("Enter", /Enter Gemini API Key/);
    await press("AIzaDummy", /AIzaDummy/);
    await press("Enter", READY.gemini);
    await press("/quit", /> \/quit/);
    await press("Enter", /\[exit \d+\]/);
    await terminal.waitFor(/gemini is logged in, for all your projects.\n\[exit 0\]/);
  });
});

Deno.test("a GitHub login lasts, and serves gh and git", async (t) => {
  await using world = await World.create();
  const authority = await useLoginServer(world);
  world.write("ca.pem", authority);
  const trust = "export SSL_CERT_FILE=$PWD/ca.pem GIT_SSL_CAINFO=$PWD/ca.pem GIT_TERMINAL_PROMPT=0";
  const FETCH = "git ls-remote https://github.com/octo/private.git main";
  const attempt = (script, flags = []) =>
    world.asylum([...flags, "run", "sh", "-ec", `${trust}; ${script}`]);

  await t.step("from asylum login", async () => {
    const login = world.start(["login", "github", "--", "--with-token"]);
    const { id } = await sandboxOf(world);
    // In the place of an image that trusts the authority. gh is still waiting for its input.
    const add = ["sh", "-c", 'echo "$0" >>/etc/ssl/certs/ca-certificates.crt', authority];
    await until(
      "it to run",
      async () => (await world.exec([...world.client, "exec", id, ...add])).ok,
    );
    await login.write(`${GITHUB_TOKEN}\n`);
    assert.match((await login.end()).stderr, /^asylum: github is logged in/);
    const printed = succeeded(await attempt(`gh api user --jq .login; ${FETCH}`));
    assert.match(printed, /^octo\n1{40}\trefs\/heads\/main\n$/);
  });

  const session = await world.hold();

  await t.step("a launch that wants none does not join", async () => {
    world.configure({ credentials: { github: false } });
    assert.match((await attempt("true")).stderr, /not enforce .*credentials\.github: false/);
    world.configure({});
  });

  await t.step(
    "after a logout git says only what it would anyway, and takes GH_TOKEN",
    async () => {
      succeeded(await world.asylum(["logout", "github"]));
      assert.match((await attempt(FETCH)).stderr, /^fatal: could not read Username[^\n]*\n$/);
      assert.match(succeeded(await attempt(FETCH, ["-e", `GH_TOKEN=${GITHUB_TOKEN}`])), /main/);
    },
  );

  await t.step("from gh auth login inside, unless the project wants none", async () => {
    succeeded(await attempt(`echo ${GITHUB_TOKEN} | gh auth login --with-token`));
    succeeded(await session.end());
    assert.match(succeeded(await attempt(`mkdir ~/.config/other; ${FETCH}`)), /main/);
    world.write(".asylum", "credentials: { github: false }");
    assert.match((await attempt(FETCH)).stderr, /could not read Username/);
  });
});

Deno.test("gh and Gemini open their sign-in pages, and finish beside forwarding", async (t) => {
  // Named in full, so that nothing asks a name server for them.
  const google = ["oauth2", "www", "cloudcode-pa"].map((name) => `${name}.googleapis.com`);
  const allow = ["github.com", "api.github.com", "accounts.google.com", ...google];
  const network = { mode: "public", allow };
  await using world = await World.create({ config: { network, host: { forward: true } } });
  const browser = useBrowser(world);
  world.write("ca.pem", await useLoginServer(world));
  const settings = { privacy: { usageStatisticsEnabled: false } };
  world.write(real(world, "agents/gemini/settings.json"), JSON.stringify(settings));
  const trust = "export SSL_CERT_FILE=$PWD/ca.pem NODE_EXTRA_CA_CERTS=$PWD/ca.pem";
  const script = `${trust}; gh auth login -w -h github.com -p https; gemini`;
  await using terminal = await openTerminal(world, ["run", "sh", "-c", script]);

  await t.step("gh", async () => {
    await terminal.waitFor(/Press Enter to open/);
    await terminal.press("Enter");
    assert.equal(await browser.next(), "https://github.com/login/device");
    await terminal.waitFor(/Logged in as octo/);
  });

  await t.step("Gemini", async () => {
    await terminal.waitFor(/● 1\. Sign in with Google/);
    // It asks twice, and draws each question before it takes keys.
    const address = await until("the browser to open", async () => {
      await terminal.press("Enter");
      await sleep(500);
      return browser.taken()[0];
    });
    await browser.load(callbackOf(address));
    await until("the login", () => world.exists(real(world, "agents/gemini/oauth_creds.json")));
  });
});
