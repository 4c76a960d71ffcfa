// Which locale a session asks for. Pure.

import type { Variables } from "../host/host.ts";

const CATEGORY = new RegExp(
  "^(LANG|LC_(ALL|ADDRESS|COLLATE|CTYPE|IDENTIFICATION|MEASUREMENT|MESSAGES|MONETARY|NAME|" +
    "NUMERIC|PAPER|TELEPHONE|TIME))$",
);
const LOCALE = /^([a-z]{2,3}(?:_[A-Z]{2})?)(\.[\w-]+)?(?:@(\w+)|@.*)?$/;

/**
 * The host's locale variables, unless the session's `own` choose another locale. They travel in
 * ASYLUM_LOCALE, and the sandbox exports each once it has that locale. So one that it cannot make,
 * or a sandbox of an earlier release, keeps C.UTF-8 and no program complains.
 */
export function localeRequest(hostEnv: Variables, own: Variables): Variables {
  const chosen = { ...own.LANG || own.LC_ALL ? {} : hostEnv, ...own };
  const words = Object.entries(chosen).filter(([name]) => CATEGORY.test(name))
    .flatMap(([name, value]) => {
      const locale = inUtf8(value);
      // What the user set for the sandbox is never rewritten.
      return locale && (own[name] ?? locale) === locale ? `${name}=${locale}` : [];
    });
  return words.length > 0 ? { ASYLUM_LOCALE: words.join(" ") } : {};
}

/** glibc's name for the locale, in UTF-8. Undefined for what is no locale's name. */
function inUtf8(value: string): string | undefined {
  if (/^(C|POSIX|C\.UTF-8|C\.utf8)$/.test(value)) return value;
  // macOS's terminals set LC_CTYPE to a bare encoding.
  if (/^(C\.)?utf-?8$/i.test(value)) return "C.UTF-8";
  const [, language, encoding, variant] = value.match(LOCALE) ?? [];
  if (!language) return undefined;
  const suffix = variant && variant !== "euro" ? `@${variant}` : "";
  return language + (encoding === ".utf8" ? encoding : ".UTF-8") + suffix;
}
