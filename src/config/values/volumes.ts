import { expandHome, resolve } from "../../host/paths.ts";
import { invalid } from "../mistakes.ts";
import type { Volume } from "../settings.ts";

/** What `~` and a relative path start from. */
export interface Places {
  home: string;
  base: string;
}

const FORM = "Write HOST_PATH, or HOST_PATH:/sandbox/path, with :ro at the end for read-only.";
const PATH_LIMIT = 1024;
const VOLUME_NAME = /^[A-Za-z0-9][\w.-]{0,62}$/;

export function parsePath(text: string, { home, base }: Places): string {
  const path = text.replace(/^\$(HOME|\{HOME\})(?=\/|$)/, "~");
  if (path === "" || /\p{Cc}|^~[^/]|^\$|\$\{/u.test(path)) {
    throw invalid(text, "a path", "Start it with /, ./ or ~/. Variables are not filled in.");
  }
  if (path.length > PATH_LIMIT) {
    throw invalid(text, `within the limit of ${PATH_LIMIT} characters`, "Use a shorter path.");
  }
  return resolve(base, expandHome(home, path));
}

/** `SOURCE[:TARGET][:ro|:rw]`. Links in the source are not yet resolved. */
export function parseVolume(text: string, places: Places): Volume {
  const { source, target = source, readOnly } = split(text);
  const volume = { source: parsePath(source, places), target: parsePath(target, places), readOnly };
  if (volume.target === "/") throw invalid(text, "a volume: nothing can be mounted at /", FORM);
  return volume;
}

/** As in Compose, `NAME:/path` and a lone `/path` are persistent volumes, not host folders. */
export function parseServiceVolume(text: string, places: Places): Volume {
  const { source, target } = split(text);
  const volume = parseVolume(text, places);
  if (target !== undefined) return VOLUME_NAME.test(source) ? { ...volume, source } : volume;
  if (source.startsWith("/")) return { ...volume, source: "" };
  throw invalid(text, "a service's volume", "Write NAME:/path, or ./folder:/path.");
}

function split(text: string): { source: string; target?: string; readOnly: boolean } {
  const [, paths = "", mode] = text.trim().match(/^(.*?)(?::(ro|rw))?$/i) ?? [];
  // A target is absolute, so a source may hold a colon wherever no slash follows it.
  const [source = "", target, ...extra] = paths.split(/:(?=[/~]|\$\{?HOME)/);
  if (source === "" || extra.length > 0 || (target ?? source).includes(":")) {
    throw invalid(text, "a volume", FORM);
  }
  return { source, target, readOnly: mode?.toLowerCase() === "ro" };
}
