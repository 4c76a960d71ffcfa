import assert from "node:assert/strict";
import { systemZone, zoneVariable } from "../../../src/host/time-zone.ts";
import { projectWith } from "../../support/config.ts";

const TOKYO = "TZif2 rules\nJST-9\n";
const ZONES = {
  "usr/share/zoneinfo/Asia/Tokyo": TOKYO,
  "usr/share/zoneinfo/Europe/Oslo": "TZif2 rules\nCET-1\n",
  "usr/share/zoneinfo/posix/Asia/Tokyo": TOKYO,
  "var/db/timezone/tz/2026a.1.0/zoneinfo/America/Argentina/Salta": "TZif2",
  "etc/hostname": "",
};

Deno.test("the system's zone is named by its link, on Linux and macOS", async () => {
  for (const file of Object.keys(ZONES).filter((file) => file.includes("zoneinfo"))) {
    using place = await projectWith({ ...ZONES, "etc/timezone": "Etc/UTC\n" });
    Deno.symlinkSync(`../${file}`, place.path("etc/localtime"));
    assert.equal(systemZone(place.path(".")).name, file.split(/zoneinfo\/(?:posix\/)?/)[1]);
  }
});

Deno.test("a copy is named by /etc/timezone, unless that is out of date", async () => {
  using place = await projectWith(ZONES);
  const zone = (files) => (place.write(files), systemZone(place.path(".")));
  assert.equal(zone({}), undefined);
  assert.equal(zone({ "etc/localtime": "damaged" }), undefined);
  assert.deepEqual(zone({ "etc/localtime": TOKYO }), { rules: new TextEncoder().encode(TOKYO) });
  assert.equal(zone({ "etc/timezone": "Asia/Tokyo\r\n" }).name, "Asia/Tokyo");
  assert.equal(zone({ "etc/timezone": "Europe/Oslo\n" }).name, undefined);
  assert.equal(zone({ "etc/timezone": "../../etc/passwd\n" }).name, undefined);
});

Deno.test("TZ needs no file of the host's", async () => {
  using place = await projectWith({ ...ZONES, copy: TOKYO });
  const passed = (TZ) => zoneVariable({ TZ }).TZ;
  for (const value of [undefined, "", "UTC", ":Asia/Tokyo"]) assert.equal(passed(value), value);
  assert.equal(passed(`:${place.path("usr/share/zoneinfo/Europe/Oslo")}`), "Europe/Oslo");
  assert.equal(passed(place.path("copy")), "JST-9");
  assert.equal(passed(":/etc/localtime"), undefined);
  assert.equal(passed(`:${place.path("missing")}`), undefined);
});
