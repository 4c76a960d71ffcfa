import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseAllowedHost } from "../../../src/config/values/addresses.ts";
import { flagSettings } from "../../../src/config/flags.ts";
import { FORMS, parsePathPattern } from "../../../src/config/values/names.ts";
import { parsePorts } from "../../../src/config/values/ports.ts";
import { fillIn } from "../../../src/config/values/references.ts";
import { parseDuration, parseMemory } from "../../../src/config/values/units.ts";
import { parseServiceVolume, parseVolume } from "../../../src/config/values/volumes.ts";
import { UsageError } from "../../../src/host/errors.ts";

const PLACES = { home: "/home/me", base: "/work/app" };
const holds = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 500 });
const madeOf = (...pieces) =>
  fc.array(fc.oneof(fc.constantFrom(...pieces), fc.constantFrom(...pieces), fc.string()), {
    maxLength: 6,
  }).map((parts) => parts.join(""));
const parsePort = (text) => parsePorts(text)[0];
const port = fc.integer({ min: 1, max: 65535 });

function unlessRefused(parse) {
  try {
    return [parse()].flat();
  } catch (error) {
    assert.ok(error instanceof UsageError, error.stack);
    return [];
  }
}

Deno.test("a port is on the loopback unless an address is given", async () => {
  await holds(
    port,
    port,
    fc.ipV4(),
    fc.constantFrom("tcp", "udp"),
    (host, sandbox, ip, protocol) => {
      const expected = { address: "127.0.0.1", host, sandbox, protocol };
      assert.deepEqual(parsePort(`${host}`), { ...expected, sandbox: host, protocol: "tcp" });
      assert.deepEqual(parsePort(`${host}:${sandbox}/${protocol}`), expected);
      assert.deepEqual(parsePort(`${ip}:${host}:${sandbox}/${protocol}`), {
        ...expected,
        address: ip,
      });
    },
  );
  assert.equal(parsePort("[0:0:0:0:0:0:0:1]:1:2").address, "::1");
  assert.deepEqual(parsePorts("10-11:20-21").map((p) => [p.host, p.sandbox]), [[10, 20], [11, 21]]);
});

Deno.test("any text is a port in range or a usage error", async () => {
  await holds(madeOf("0", "80", "65536", ":", "-", "/udp", "[::1]", "0.0.0.0"), (text) => {
    for (const { host, sandbox, address } of unlessRefused(() => parsePorts(text))) {
      assert.ok([host, sandbox].every((n) => Number.isInteger(n) && n > 0 && n < 65536));
      assert.match(address, /^[\da-f.:]+$/);
    }
  });
  for (const text of ["", "0", "65536", "80:", ":80", "2-1", "1-2:3", "1-200", "name:1:2", "1e3"]) {
    assert.throws(() => parsePorts(text), UsageError, text);
  }
});

Deno.test("a volume keeps its paths, whatever their names hold", async () => {
  const name = fc.string({ unit: fc.constantFrom(..."ab ,=\"'日-"), minLength: 1 }).map((s) =>
    `${s}x`
  );
  await holds(name, name, fc.constantFrom("", ":ro", ":rw"), (from, to, mode) => {
    const readOnly = mode === ":ro";
    assert.deepEqual(
      parseVolume(`./${from}:b:/${to}${mode}`, PLACES),
      { source: `/work/app/${from}:b`, target: `/${to}`, readOnly },
    );
    const same = `/home/me/${from}`;
    assert.deepEqual(parseVolume(`~/${from}${mode}`, PLACES), {
      source: same,
      target: same,
      readOnly,
    });
  });
});

Deno.test("any text is a volume with two clean absolute paths or a usage error", async () => {
  await holds(madeOf("/", "~", "..", ".", ":", ":ro", "a", "$HOME", "\n"), (text) => {
    for (const { source, target } of unlessRefused(() => parseVolume(text, PLACES))) {
      for (const path of [source, target]) assert.doesNotMatch(path, /^[^/]|\/\.\.?(\/|$)|\p{Cc}/u);
      assert.notEqual(target, "/");
    }
  });
  for (const text of ["", "/a:/b:r0", "/a:b", "/a:/b:/c", "~other/a", "${X}/a", "a".repeat(2000)]) {
    assert.throws(() => parseVolume(text, PLACES), UsageError, text);
  }
});

Deno.test("a service's volume is a host folder only when it is written as a path", () => {
  const sourceOf = (text) => parseServiceVolume(text, PLACES).source;
  assert.deepEqual(["data:/d", "/var/d", "./data:/d"].map(sourceOf), [
    "data",
    "",
    "/work/app/data",
  ]);
});

Deno.test("-e KEY=VALUE gives VALUE, whatever it holds", async () => {
  await holds(madeOf("$", "${A}", "$$", "=", "\n", "'"), (value) => {
    const [setting] = flagSettings({ home: "/h", cwd: "/" }, { env: [`KEY=${value}`] });
    assert.equal(fillIn(setting.value, assert.fail), value);
  });
});

Deno.test("an allowed host is safe on a line of a proxy's config", async () => {
  await holds(madeOf("*.", "a", ".com", ":443", "\n", " ", "[::1]", "ü", "https://"), (text) => {
    for (const host of unlessRefused(() => parseAllowedHost(text))) {
      assert.match(host, /^[a-z0-9._*:[\]-]+$/);
      assert.equal(parseAllowedHost(host), host);
    }
  });
  assert.equal(parseAllowedHost("https://Example.COM/"), "example.com");
  for (const text of ["*", "a.*.com", "example.com/path", "2130706433", "a.com:0"]) {
    assert.throws(() => parseAllowedHost(text), UsageError, text);
  }
});

Deno.test("a package name is never an option or a command", () => {
  const ordinary = {
    apt: ["libpq-dev", "g++", "jq=1.7*", "libc6:i386"],
    npm: ["typescript", "@scope/tool@2", "a@^1.2.0"],
    pip: ["pandas", "ruff>=0.5", "uvicorn[standard]", "a >= 1, < 2"],
  };
  for (const [kind, names] of Object.entries(ordinary)) {
    for (const name of names) assert.match(name, FORMS[kind].pattern);
    for (const name of ["-x", "ab; id", "ab\nRUN id", "ab$(id)", "ab`id`", "ab cd", "ab'", ""]) {
      assert.doesNotMatch(name, FORMS[kind].pattern);
    }
  }
  assert.doesNotMatch("curl-", FORMS.apt.pattern);
});

Deno.test("a hide pattern that would match nothing is mended or refused", () => {
  const parse = (text) => parsePathPattern(text, "/work/app");
  assert.deepEqual(["./keys/", "/work/app/a", "!./b"].map(parse), ["/keys/", "/a", "!/b"]);
  for (const text of ["../a", "~/.ssh", "a\\b", "keys/, *.pem", "“*.pem”", "/"]) {
    assert.throws(() => parse(text), UsageError, text);
  }
});

Deno.test("sizes and durations need their units", () => {
  assert.deepEqual(["8g", "8 GB", "8GiB", "8192m"].map(parseMemory), Array(4).fill(8 * 1024 ** 3));
  assert.deepEqual(["0", "90s", "1h30m", "10 min"].map(parseDuration), [0, 90e3, 5400e3, 600e3]);
  assert.throws(() => parseMemory("8"), UsageError);
  for (const text of ["10", "10ms", "99d"]) assert.throws(() => parseDuration(text), UsageError);
});
