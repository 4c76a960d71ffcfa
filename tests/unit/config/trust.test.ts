import assert from "node:assert/strict";
import { forgetAllowedHost, rememberAllowedHost } from "../../../src/config/allowed.ts";
import { approvalStatus, revokeApprovals } from "../../../src/config/trust/approvals.ts";
import { loadConfig } from "../../../src/config/load.ts";
import { requireTrust, unapprovedKeys } from "../../../src/config/trust/trust.ts";
import { projectAt } from "../../../src/project/identity.ts";
import { GLOBAL, projectWith, refuses } from "../../support/config.ts";

const pending = async ({ host, load }, flags) => await unapprovedKeys(host, await load(flags));
const launch = async ({ host, load }, flags) => await requireTrust(host, await load(flags));

async function trust({ host, load }, flags) {
  const { unapproved, approve } = await approvalStatus(host, await load(flags));
  approve(unapproved);
}

function relink(place, target, name) {
  Deno.removeSync(place.path(name));
  Deno.symlinkSync(target, place.path(name));
}

const STRICT_USER =
  "network: allowlist\nlimits: { memory: 4g }\nhide: [keys/]\ncredentials: outside";

Deno.test("what cannot reach the host or loosen the user's settings needs no approval", async () => {
  using place = await projectWith({
    [GLOBAL]: `${STRICT_USER}\nvolumes: [/data]`,
    ".asylum": `{ agent: codex, tab-title: x, versions: { java: 17 }, onboarding: { npm: true },
      env: { A: "$$b $c" }, ports: [80, "[::1]:1:2"], network: off, hide: ["*.pem"], docker: false,
      limits: { memory: 1g, cpus: 64 }, features: { session-name: true, checkpoints: true },
      volumes: [/data], host: { browser: false, ide: false } }`,
  });
  assert.deepEqual(await pending(place, { volume: ["~:/h"], docker: true, env: ["HOME"] }), []);
});

Deno.test("all else needs it, from either project file, and not from the global file", async () => {
  const cases = {
    "volumes": "volumes: [~:/h]",
    "ports": "ports: [0.0.0.0:80:80]",
    "env.A": 'env: { A: "${HOME:-x}" }',
    "docker": "docker: true",
    "network.mode": "network: public",
    "network.allow": "network: { allow: [example.com] }",
    "credentials.mode": "credentials: inside",
    "credentials.github": "credentials: { github: true }",
    "credentials.hosts.A": "credentials: { hosts: { A: [example.com] } }",
    ...Object.fromEntries(
      ["browser", "forward", "clipboard", "ide", "notify"]
        .map((name) => [`host.${name}`, `host: { ${name}: true }`]),
    ),
    "host.ports": "host: { ports: [3845] }",
    "hide": 'hide: ["!keys/"]',
    "checkpoints.keep": 'checkpoints: { keep: ["!data/"] }',
    "checkpoints.skip": "checkpoints: { skip: [src/] }",
    "limits.memory": "limits: { memory: 5g }",
    "features.checkpoints": "features: { checkpoints: false }",
    "features.shadow-node-modules": "features: { shadow-node-modules: false }",
    "packages.apt": "packages: { apt: [jq] }",
    "packages.run": "packages: { run: [id] }",
    "keep-alive": "keep-alive: 1h",
    "caches": "caches: [~/.cargo]",
    "services.db": "services: { db: { image: x } }",
    "agents.mine": "agents: { mine: { command: x, config: ~/.ssh } }",
    "secrets.A": "secrets: { A: YWdlLWVuY3J5cHRpb24ub3Jn }",
  };
  for (const [key, text] of Object.entries(cases)) {
    for (const name of [".asylum", ".asylum.local"]) {
      using place = await projectWith({ [GLOBAL]: STRICT_USER, [name]: text });
      assert.deepEqual(await pending(place), [key]);
      await refuses(launch(place, { yes: true }), new RegExp(`for: ${key}[^]*asylum trust`));
      await trust(place);
      await launch(place);
    }
    using own = await projectWith({ [GLOBAL]: text });
    assert.deepEqual(await pending(own), []);
  }
});

Deno.test("an approval covers just its settings, and ends with them", async () => {
  using place = await projectWith({ ".asylum": "volumes: [/a:ro]\ndocker: true" });
  await trust(place);
  place.write({ ".asylum": "# moved\nDocker: yes\nagent: codex\nvolumes: /a:/a:ro" });
  assert.deepEqual(await pending(place), []);
  place.write({ ".asylum": "volumes: [/a]\ndocker: true" });
  assert.deepEqual(await pending(place), ["volumes"]);

  place.write({ ".asylum": "docker: true" });
  await launch(place);
  place.write({ ".asylum": "volumes: [/a:ro]\ndocker: true" });
  assert.deepEqual(await pending(place), ["volumes"]);
  revokeApprovals(place.project);
  assert.deepEqual(await pending(place), ["volumes", "docker"]);
});

Deno.test("an approval covers the real path of a volume", async () => {
  using place = await projectWith({ ".asylum": "volumes: [./data:/d]", "data": "", "../key": "" });
  await trust(place);
  relink(place, "../key", "data");
  await refuses(launch(place), new RegExp(`mounts the host's ${place.path("../key")}`));
});

Deno.test("the user's own volume needs approval once the sandbox could have redirected it", async () => {
  using place = await projectWith({ "data": "", "../common/in": "", "../key": "", "../mine": "" });
  const flags = { volume: ["./data:/a", "~/common", "~/common/in:/b:ro", "~/mine:/c"] };
  relink(place, "key", "../mine");
  assert.deepEqual(await pending(place, flags), []);
  for (const name of ["data", "../common/in"]) {
    relink(place, place.path("../key"), name);
    await refuses(launch(place, flags), /follows a link[^]*with the same flags/);
    await trust(place, flags);
    await launch(place, flags);
  }
});

Deno.test("removing a secret does not turn its name into a host variable", async () => {
  const env = 'env: { A: "${KEY}" }';
  using place = await projectWith({
    ".asylum": `${env}\nsecrets: { KEY: YWdlLWVuY3J5cHRpb24ub3Jn }`,
  });
  await trust(place);
  place.write({ ".asylum": env });
  await refuses(launch(place), /reads KEY from the host/);
});

Deno.test("a restriction of an earlier launch is not lifted without approval", async () => {
  const cases = [
    ["network.mode", "network: off", { ".asylum": "network: allowlist" }],
    ["network.mode", "network: off", { ".asylum.local": "network: open" }],
    ["network.allow", "network: allowlist", { ".asylum.local": "network: { allow: a.example }" }],
    ["checkpoints.keep", "checkpoints: { keep: [a] }", { ".asylum": "" }],
    ["hide", "hide: [a, b]", { ".asylum": "hide: [a]" }],
    ["hide", 'hide: ["!a", "*"]', { ".asylum": 'hide: ["*", "!a"]' }],
    ["limits.pids", "limits: { pids: 100 }", { ".asylum": "" }],
    ["volumes", "volumes: [./infra:ro]", { ".asylum": "" }],
  ];
  for (const [key, before, after] of cases) {
    using place = await projectWith({ ".asylum": before });
    await trust(place);
    place.write(after);
    assert.deepEqual(await pending(place), [key], before);
    await trust(place);
    await launch(place);
  }
});

Deno.test("a deleted file's restrictions outlast flags, --revoke and a move to a subfolder", async () => {
  using place = await projectWith({ ".asylum": "network: public", "sub/x": "" });
  await launch(place);
  place.write({ ".asylum": "network: off" });
  await launch(place, { network: "open" });
  Deno.removeSync(place.path(".asylum"));
  await launch(place, { network: "open" });
  revokeApprovals(place.project);
  await refuses(launch(place), /no longer network.mode: off/);

  const inner = await projectAt(place.host, place.path("sub"));
  const loaded = await loadConfig(place.host, inner, {});
  await refuses(requireTrust(place.host, loaded), /no longer[^]*~\/project\/\.asylum/);
});

Deno.test("a host from `net allow` is the user's own, even if the project names it too", async () => {
  using place = await projectWith({ ".asylum": "network: { mode: allowlist, allow: a.example }" });
  for (const host of ["a.example", "b.example"]) rememberAllowedHost(place.project, host);
  assert.deepEqual((await place.load()).config.network.allow, ["a.example", "b.example"]);
  assert.deepEqual(await pending(place), []);
  assert.deepEqual([1, 2].map(() => forgetAllowedHost(place.project, "a.example")), [true, false]);
  assert.deepEqual(await pending(place), ["network.allow"]);
});

Deno.test("a request cannot forge a line of the prompt, or hide one", async () => {
  using place = await projectWith({ ".asylum": 'packages: { run: ["a\\n\\e[2K\\rb"] }' });
  await refuses(launch(place), /packages.run: a\\n\\x1b\[2K\\x0db\n/);
});

Deno.test("a project keeps tokens outside unasked, and needs approval to stop", async () => {
  const hosts = "hosts: { NPM_TOKEN: [npm.example.com] }";
  const strict = `credentials: { mode: outside, github: false, ${hosts} }`;
  const looser = {
    "credentials.mode": `credentials: { github: false, ${hosts} }`,
    "credentials.github": `credentials: { mode: outside, ${hosts} }`,
    "credentials.hosts.NPM_TOKEN": "credentials: { mode: outside, github: false }",
  };
  for (const [key, text] of Object.entries(looser)) {
    using place = await projectWith({ ".asylum": strict });
    assert.deepEqual(await pending(place), ["credentials.hosts.NPM_TOKEN"]);
    await trust(place);
    await launch(place);
    place.write({ ".asylum": text });
    await refuses(launch(place), new RegExp(`no longer ${key}`));
  }
});

Deno.test("a host switch that a project turned off stays off, and each port is asked for", async () => {
  using place = await projectWith({
    ".asylum": "host: { browser: false, ide: false, ports: [1] }",
  });
  await trust(place);
  await launch(place);
  Deno.writeTextFileSync(place.path(".asylum"), "host: { ports: [1, 2] }");
  assert.deepEqual((await pending(place)).sort(), ["host.browser", "host.ports"]);
  assert.deepEqual((await place.load()).config.host.ports, [1, 2]);
});
