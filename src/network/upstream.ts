import { parseAddress } from "../config/values/addresses.ts";
import { UsageError } from "../host/errors.ts";
import type { Variables } from "../host/host.ts";

export interface Upstream {
  host: string;
  port: number;
  /** `user:password`, percent-encoded. */
  login?: string;
  /** `NO_PROXY`: domains and addresses that are reached directly. */
  bypass: string[];
}

/** The company proxy that the host's variables name, if any. */
export function upstreamOf(env: Variables): Upstream | undefined {
  const name = ["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY"].find((name) => env[name]);
  const text = name && env[name];
  const exceptions = (env.no_proxy ?? env.NO_PROXY ?? "").toLowerCase().split(/[\s,]+/);
  if (!text || exceptions.includes("*")) return undefined;
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  if (url?.protocol !== "http:") {
    throw new UsageError(
      `${name} is not an http:// proxy, and a network policy or the broker can pass traffic on ` +
        "to no other kind.",
      `Set ${name} to http://HOST:PORT, or unset it.`,
    );
  }
  // Squid decodes the login, and would read a bare quote or hash as syntax.
  const encode = (part: string) =>
    part.replace(/[^\w.%-]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
  return {
    host: parseAddress(url.hostname) ?? url.hostname,
    port: Number(url.port || 80),
    ...url.username && { login: `${encode(url.username)}:${encode(url.password)}` },
    bypass: exceptions.map((entry) => entry.replace(/^\*?\./, "")).flatMap((entry) => {
      const [, address, bits = ""] = entry.match(/^([^/]*)(\/\d\d?)?$/) ?? [];
      const parsed = parseAddress(address ?? "");
      return parsed ? parsed + bits : entry.match(/^([\w-]+\.)*[a-z][\w-]*(?=(:\d+)?$)/)?.[0] ?? [];
    }),
  };
}
