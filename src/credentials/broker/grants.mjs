// @ts-check
// Launchers leave their grants in the broker's folder. A socket for that could be reached from the
// sandbox, by a link in the place of one that the container's relays connect to.

import { readdirSync, readFileSync } from "node:fs";

/** @import { Grant } from "../grant.ts" */

/**
 * Returns a look-up of the grants that may go to an origin, which must be one of `origins`.
 * @type {(folder: string, origins: string[]) => (origin: string) => Grant[]}
 */
export function grantsIn(folder, origins) {
  /** @type {Map<string, Grant[]>} */
  const byFile = new Map();
  return (origin) => {
    if (!origins.includes(origin)) return [];
    for (const file of readdirSync(folder)) {
      if (!file.endsWith(".json") || byFile.has(file)) continue;
      byFile.set(file, JSON.parse(readFileSync(`${folder}/${file}`, "utf8")));
    }
    return [...byFile.values()].flat().filter((grant) => grant.origins.includes(origin));
  };
}
