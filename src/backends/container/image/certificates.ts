import { UsageError } from "../../../host/errors.ts";
import { readBytes, stat } from "../../../host/files.ts";
import type { Host } from "../../../host/host.ts";
import { resolve } from "../../../host/paths.ts";

const SIZE_LIMIT = 16 * 1024 * 1024;

/** The contents of the files whose certificates the image is to trust. */
export function certificateFiles(host: Host, configured: string[]): Uint8Array<ArrayBuffer>[] {
  const inherited = [host.env.SSL_CERT_FILE, host.env.NODE_EXTRA_CA_CERTS]
    .flatMap((path) => path ? [resolve(host.cwd, path)] : [])
    // Like other programs, ignore a variable that names a missing file.
    .filter((path) => stat(path)?.isFile);
  return [...new Set([...configured, ...inherited])].flatMap((path) => {
    const bytes = readBytes(path, { limit: SIZE_LIMIT });
    if (!configured.includes(path)) return bytes ? [bytes] : [];
    if (bytes && certificatesIn(bytes).length > 0) return [bytes];
    throw new UsageError(
      `${path}, from image.ca-certificates, ${
        bytes ? "holds no PEM certificate" : "does not exist"
      }.`,
      "Name a PEM file. To convert one: openssl x509 -inform der -in FILE -out FILE.pem",
    );
  });
}

/** Sorted PEM without repeats, so that the same certificates always hit the builder's cache. */
export function trustedCertificates(files: Uint8Array[]): string {
  return [...new Set(files.flatMap(certificatesIn))].sort().join("");
}

/** Only the certificates: a private key kept in the same file must not reach the image. */
function certificatesIn(file: Uint8Array): string[] {
  // PEM is ASCII, so this also undoes the UTF-16 that PowerShell writes.
  const plain = new TextDecoder().decode(file).replaceAll("\0", "").replace(/\r\n?/g, "\n");
  const blocks = plain.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  return blocks.map((block) => `${block}\n`);
}
