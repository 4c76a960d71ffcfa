import assert from "node:assert/strict";
import { localeRequest } from "../../../src/launch/locale.ts";

const asked = (hostEnv, own = {}) => localeRequest(hostEnv, own).ASYLUM_LOCALE;

Deno.test("a locale is asked for by glibc's name for it, in UTF-8", () => {
  const cases = {
    "en_US.UTF-8": "en_US.UTF-8",
    "en_GB.utf8": "en_GB.utf8",
    "en_IN": "en_IN.UTF-8",
    "de_DE.ISO-8859-15@euro": "de_DE.UTF-8",
    "sr_RS@latin": "sr_RS.UTF-8@latin",
    "en_US@rg=dezzzz": "en_US.UTF-8",
    "UTF-8": "C.UTF-8",
    "C": "C",
  };
  for (const [LANG, name] of Object.entries(cases)) assert.equal(asked({ LANG }), `LANG=${name}`);
  for (const LANG of ["", "../../etc", "en_US.UTF-8 PATH=/x", "*", "English"]) {
    assert.equal(asked({ LANG, LC_TERMINAL: "en_US" }), undefined, LANG);
  }
});

Deno.test("a locale that is set for the sandbox beats all of the host's", () => {
  const host = { LC_ALL: "ja_JP.UTF-8", LC_TIME: "en_DK.UTF-8" };
  assert.equal(asked(host, { LANG: "de_DE.UTF-8" }), "LANG=de_DE.UTF-8");
  assert.equal(asked(host, { LANG: "fr" }), undefined);
  assert.equal(asked(host, { LC_TIME: "C" }), "LC_ALL=ja_JP.UTF-8 LC_TIME=C");
});
