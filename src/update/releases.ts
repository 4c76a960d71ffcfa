// Finds a release and downloads its files. install.sh follows the same rules.

import { Failure, UsageError } from "../host/errors.ts";
import { sha256 } from "../host/hash.ts";
import type { Host } from "../host/host.ts";
import { formatBytes } from "../host/text.ts";
import { cutShort, download, progressBar } from "./download.ts";
import { MANIFEST, type Manifest, parseManifest } from "./manifest.ts";

const MANIFEST_LIMIT = 64 * 1024;
const FILE_LIMIT = 512 * 1024 * 1024;
const DEFAULT_STALL_SECONDS = 30;

/** The newest release of a channel, or one by its version. */
export type Wanted = { channel: "stable" | "dev" } | { version: string };

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** The address without a final slash, if it is one that executables may come from. */
export function checkedSource(address: string, origin: string): string {
  const url = URL.parse(address);
  const safe = url?.protocol === "https:" ||
    (url?.protocol === "http:" && LOOPBACK.test(url.hostname));
  if (!url || !safe || url.href !== url.origin + url.pathname) {
    throw new UsageError(
      `${origin} is not an address that releases may come from.`,
      "Use HTTPS, or HTTP on loopback, with no login, query or fragment.",
    );
  }
  return url.href.replace(/\/+$/, "");
}

/** The source comes from the user's environment or the build, never from a config file. */
export function releaseSource(env: Record<string, string>, stamped: string | undefined): string {
  if (env.ASYLUM_RELEASE_URL) return checkedSource(env.ASYLUM_RELEASE_URL, "ASYLUM_RELEASE_URL");
  if (stamped) return checkedSource(stamped, "This build's release source");
  throw new Failure(
    "This build has no release source.",
    "Set ASYLUM_RELEASE_URL to one, or build again with `install.sh --source`.",
  );
}

/**
 * A source that ends in /releases has GitHub's download addresses, which no rate limit of its API
 * counts. Any other is the folder of a single release.
 */
function releaseFolder(source: string, wanted: Wanted): string {
  if (!source.endsWith("/releases")) return source;
  if ("version" in wanted) return `${source}/download/v${wanted.version}`;
  return wanted.channel === "dev" ? `${source}/download/dev` : `${source}/latest/download`;
}

export interface Release extends Manifest {
  /** The address of its files. */
  folder: string;
}

export async function findRelease(host: Host, source: string, wanted: Wanted): Promise<Release> {
  // Deno trusts only its own list of authorities, unless told otherwise before its first request.
  if (!host.env.DENO_TLS_CA_STORE) Deno.env.set("DENO_TLS_CA_STORE", "mozilla,system");
  const url = `${releaseFolder(source, wanted)}/${MANIFEST}`;
  host.terminal.debug(`reading ${url}`);
  const bytes = await download(url, { limit: MANIFEST_LIMIT, stallSeconds: stallSeconds(host) });
  const manifest = parseManifest(new TextDecoder().decode(bytes), url);
  if ("version" in wanted && wanted.version !== manifest.version) {
    throw new Failure(
      `${url} is for version ${manifest.version}, not ${wanted.version}.`,
      "Name that version, or set ASYLUM_RELEASE_URL to a source that has the other.",
    );
  }
  // Ask for a stable release's files by version: "latest" may move on meanwhile.
  const isDev = "channel" in wanted && wanted.channel === "dev";
  const folder = releaseFolder(source, isDev ? wanted : { version: manifest.version });
  return { ...manifest, folder };
}

/** One of a release's files, whole and matching its checksum. */
export async function fetchVerified(
  host: Host,
  release: Release,
  name: string,
  signal: AbortSignal,
): Promise<Uint8Array> {
  const url = `${release.folder}/${name}`;
  const file = release.files[name];
  if (!file) {
    throw new Failure(
      `Release ${release.version} has no ${name}.`,
      "Run its install.sh, which picks a form that it does have.",
    );
  }
  if (file.size > FILE_LIMIT) {
    throw new Failure(
      `${url} is ${formatBytes(file.size)}, over the limit of ${formatBytes(FILE_LIMIT)}.`,
      "Check the release source.",
    );
  }
  host.terminal.note(`Downloading ${url}`);
  using bar = progressBar(host.terminal, file.size);
  const options = { limit: file.size, stallSeconds: stallSeconds(host), signal };
  const bytes = await download(url, { ...options, onProgress: bar.update });
  if (bytes.length < file.size) throw cutShort(url, bytes.length);
  if (await sha256(bytes) !== file.sha256) {
    throw new Failure(
      `${url} does not match its checksum.`,
      "A release may be half published: try again in a few minutes. If it persists, report it.",
    );
  }
  return bytes;
}

function stallSeconds({ env }: Host): number {
  const text = env.ASYLUM_DOWNLOAD_TIMEOUT;
  if (!text) return DEFAULT_STALL_SECONDS;
  if (/^[1-9]\d{0,4}$/.test(text)) return Number(text);
  throw new UsageError(
    `ASYLUM_DOWNLOAD_TIMEOUT is "${text}".`,
    "Set it to a whole number of seconds, from 1 to 99999.",
  );
}
