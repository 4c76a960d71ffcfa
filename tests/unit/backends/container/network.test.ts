// Rules about the LAN and metadata services are checked as data: nothing is sent to them.

import assert from "node:assert/strict";
import { BlockList } from "node:net";
import { claude } from "../../../../src/agents/claude.ts";
import { squidConfig } from "../../../../src/backends/container/proxy/squid.ts";
import { agentHosts, hostsIn, proxyVariables } from "../../../../src/network/policy.ts";
import { parseRefusals } from "../../../../src/network/refusals.ts";
import { upstreamOf } from "../../../../src/network/upstream.ts";
import { planWith } from "../../../support/plans.ts";

const config = (policy) =>
  squidConfig({ mode: "public", allowed: [], hostAddresses: [], revision: "r", ...policy }).split(
    "\n",
  );
const rules = (lines) => lines.filter((line) => line.startsWith("http_access")).slice(3);

Deno.test("public refuses the host, private ranges, link-local and metadata addresses", () => {
  const lines = config({ hostAddresses: ["198.51.100.7"] });
  assert.deepEqual(rules(lines), [
    "http_access allow !machine !own !private internet",
    "http_access deny all",
  ]);
  const family = (address) => address.includes(":") ? "ipv6" : "ipv4";
  const refused = new BlockList();
  for (const line of lines.filter((line) => /^acl (machine|own|private) /.test(line))) {
    for (const [address, bits = 32] of line.split(" ").slice(3).map((range) => range.split("/"))) {
      refused.addSubnet(address, Number(bits), family(address));
    }
  }
  const isRefused = (address) => refused.check(address, family(address));
  const near = [
    ...["127.0.0.1", "0.0.0.0", "10.1.2.3", "172.17.0.1", "192.168.1.1", "100.100.100.200"],
    ...["169.254.169.254", "168.63.129.16", "198.51.100.7", "255.255.255.255", "::1", "fe80::1"],
    ...["fd00:ec2::254", "fc00::1", "64:ff9b::a00:1", "2002:a00:1::"],
  ];
  assert.deepEqual(near.filter((address) => !isRefused(address)), []);
  assert.deepEqual(
    ["198.51.100.8", "203.0.113.1", "172.32.0.1", "2001:db8::1"].filter(isRefused),
    [],
  );
});

Deno.test("an allowlist looks up no name that is not on it", () => {
  const lines = config({
    mode: "allowlist",
    allowed: ["a.test:443", "*.b.test", "[2001:db8::1]:22"],
  });
  assert.deepEqual(lines.filter((line) => /^acl (host|port)\d/.test(line)), [
    "acl host0 dstdomain -n a.test",
    "acl port0 port 443",
    "acl host1 dstdom_regex -n -i \\.b\\.test$",
    "acl host2 dst -n 2001:db8::1",
    "acl port2 port 22",
  ]);
  assert.deepEqual(rules(lines), [
    "http_access allow host0 port0",
    "http_access allow host1 !machine !own",
    "http_access allow host2 port2",
    "http_access deny all",
  ]);
});

Deno.test("the host's proxy variables stay text in the gate's config", () => {
  const upstream = upstreamOf({
    HTTPS_PROXY: "me:a'b%23@proxy.test:8080",
    NO_PROXY: "localhost, *.corp.test,10.0.0.0/8,git.test:22,x\nhttp_access",
  });
  assert.deepEqual(upstream, {
    host: "proxy.test",
    port: 8080,
    login: "me:a%27b%23",
    bypass: ["localhost", "corp.test", "10.0.0.0/8", "git.test", "x", "http_access"],
  });
  assert.equal(upstreamOf({ HTTPS_PROXY: "proxy.test", no_proxy: "*" }), undefined);
  assert.throws(() => upstreamOf({ https_proxy: "socks5://proxy.test" }), /not an http:\/\/ proxy/);
});

Deno.test("a session is pointed at the gate, the host's proxy or nothing", () => {
  const host = { HTTPS_PROXY: "http://me:secret@proxy.test", NO_PROXY: "corp.test" };
  const under = (mode, env = host) =>
    proxyVariables(planWith({ network: { mode, allow: [] } }), env);
  assert.equal(under("open").HTTPS_PROXY, host.HTTPS_PROXY);
  assert.equal(under("open").no_proxy, "corp.test,localhost,127.0.0.1,::1,0.0.0.0");
  assert.doesNotMatch(JSON.stringify(under("allowlist")), /secret|corp/);
  assert.deepEqual([under("off"), under("open", {})], [{}, {}]);
});

Deno.test("hosts are read from what the package tools print", () => {
  const printed =
    `'http://apt.test/debian/InRelease' x 0\nhttps://me:pw@npm.test:8443/\n<url>https://mvn.test/2</url>`;
  assert.deepEqual(hostsIn(printed), ["apt.test:80", "npm.test:8443", "mvn.test:443"]);
  const env = { ANTHROPIC_BASE_URL: "https://gateway.test/v1", OTHER_URL: "https://other.test" };
  assert.deepEqual(agentHosts(claude, env).slice(claude.hosts.length), ["gateway.test:443"]);
});

Deno.test("refusals are counted by host, and an allowed server's own 403 is none", () => {
  const log =
    "1.000 TCP_DENIED old.test 80\n5.000 TCP_DENIED a.test 443\n6.000 TCP_MISS b.test 80\n" +
    "7.000 TCP_DENIED ::1 22\n8.000 TCP_DENIED a.test 443\n9.0 TCP_DEN";
  const found = parseRefusals(log, new Date(2000)).map(({ host, count }) => `${host} ${count}`);
  assert.deepEqual(found, ["a.test:443 2", "[::1]:22 1"]);
});
