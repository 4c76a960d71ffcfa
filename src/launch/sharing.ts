// Whether to suggest a volume for a path. The sandbox may have chosen the path, by writing a link
// or a hook, in the hope that the user pastes whatever asylum suggests.

import { parseVolume } from "../config/values/volumes.ts";
import { attempt } from "../host/errors.ts";
import { realPath, stat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { below, isWithin } from "../host/paths.ts";
import { shellQuote } from "../host/text.ts";
import { refusal } from "../project/identity.ts";

const KEYS = new RegExp(
  "/(\\.(git|ssh|gnupg|aws|azure|kube|docker|netrc|npmrc|pypirc|env(\\.[^/]*)?)|id_[a-z\\d_]+|" +
    "\\.?(secrets?|keys?|(git-)?credentials)(\\.\\w+)?|[^/]*\\.(pem|key|p12|pfx|jks|kdbx))(/|$)",
  "i",
);

/** Where programs keep their settings, and with them their logins. */
const SETTINGS = /^(\.|(Library|snap)(\/|$))/i;

/** Other people's homes, and where the system keeps its keys and sockets. */
const SYSTEM =
  /^(\/private)?\/((home|Users)(\/[^/]+)?$|(root|var|tmp)$|(etc|run|System|var\/(run|lib))(\/|$))/;

/**
 * The flag that shows the host's `source` at `target`, read-only. Undefined if that may hand over
 * keys. `isProgram` is for a single program, which may lie among settings.
 */
export function volumeFlag(host: Host, source: string, target: string, isProgram = false) {
  const real = attempt(() => realPath(source));
  const info = real === undefined ? undefined : stat(real);
  if (!real || !(info?.isFile || info?.isDirectory && !isProgram)) return undefined;
  const homes = [host.home, realPath(host.home) ?? host.home];
  const isRisky = (path: string) => {
    const home = homes.find((home) => isWithin(home, path));
    if (refusal(host, path) || KEYS.test(home ? `/${below(home, path)}` : path)) return true;
    return home ? !isProgram && SETTINGS.test(below(home, path)) : SYSTEM.test(path);
  };
  // A home folder under another name, such as Windows's under WSL.
  const isHome = [".ssh", ".aws", ".gnupg", "AppData", "Users"].some((name) =>
    attempt(() => stat(`${real}/${name}`))
  );
  if (isHome || isRisky(source) || isRisky(real)) return undefined;
  const text = source === target ? `${source}:ro` : `${source}:${target}:ro`;
  // A colon in a name would make it another volume.
  const read = attempt(() => parseVolume(text, { home: host.home, base: "/" }));
  return read?.source === source && read.target === target ? `-v ${shellQuote(text)}` : undefined;
}
