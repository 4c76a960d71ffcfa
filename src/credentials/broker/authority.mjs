// @ts-check
// Each sandbox trusts a new authority, which signs one certificate. Then its key is deleted.

import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { isIP } from "node:net";
import { hostOf } from "./upstream.mjs";

/** @typedef {{ ca: string, cert: string, key: string }} Certificate */

const NEW_CERTIFICATE = [
  ...["req", "-x509", "-days", "800", "-nodes"],
  ...["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
];

/** @type {(folder: string, origins: string[]) => Certificate} */
export function issueCertificate(folder, origins) {
  /** @type {(file: string, name: string, extensions: string[], signer?: string[]) => void} */
  const issue = (file, name, extensions, signer = []) => {
    const files = ["-keyout", `${file}.key`, "-out", `${file}.pem`];
    const added = extensions.flatMap((extension) => ["-addext", extension]);
    const args = [...NEW_CERTIFICATE, "-subj", `/CN=${name}`, ...files, ...added, ...signer];
    execFileSync("openssl", args, { cwd: folder, stdio: "pipe" });
  };
  /** @type {(file: string) => string} */
  const take = (file) => {
    const text = readFileSync(`${folder}/${file}`, "utf8");
    rmSync(`${folder}/${file}`);
    return text;
  };

  const secure = origins.map((origin) => new URL(origin)).filter((u) => u.protocol === "https:");
  const hosts = [...new Set(secure.map(hostOf))];
  issue("ca", "asylum broker authority", [
    "basicConstraints=critical,CA:true,pathlen:0",
    "keyUsage=critical,keyCertSign",
    `nameConstraints=critical,${nameConstraints(hosts)}`,
  ]);
  issue("server", "asylum broker", [
    "basicConstraints=critical,CA:false",
    "extendedKeyUsage=serverAuth",
    `subjectAltName=${hosts.map((host) => `${isIP(host) ? "IP" : "DNS"}:${host}`)}`,
  ], ["-CA", "ca.pem", "-CAkey", "ca.key"]);
  take("ca.key");
  return { ca: take("ca.pem"), cert: take("server.pem"), key: take("server.key") };
}

/** @type {(hosts: string[]) => string[]} */
function nameConstraints(hosts) {
  const permitted = hosts.map((host) => {
    if (!isIP(host)) return `permitted;DNS:${host}`;
    return `permitted;IP:${host}/${
      isIP(host) === 4 ? "255.255.255.255" : Array(8).fill("ffff").join(":")
    }`;
  });
  // A kind of name that no constraint mentions is not limited at all.
  const noAddress = ["excluded;IP:0.0.0.0/0.0.0.0", "excluded;IP:::/::"];
  return [...permitted, ...hosts.some(isIP) ? [] : noAddress];
}
