// Folders that the scan cannot see into, though git might.

import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import { randomId, sha256 } from "../host/hash.ts";
import { run } from "../host/process.ts";
import type { Scan } from "./scan.ts";

export interface BlindSpot {
  path: string;
  /** Changes when the spot does, as far as can be told from outside. */
  state: string;
  /** The exact bytes of a path that is not UTF-8. */
  bytes?: Uint8Array;
  /** Whether git, run by this user, could get in. */
  isReachable: boolean;
}

export async function blindSpots(scan: Scan): Promise<BlindSpot[]> {
  const spots: BlindSpot[] = scan.closed.map((path) => {
    const info = attempt(() => lstat(path));
    const isReachable = attempt(() => Deno.lstatSync(`${path}/.`)) !== undefined;
    const state = `${info?.ino} ${info?.mode} ${isReachable ? info?.ctime?.getTime() : ""}`;
    return { path, state, isReachable };
  });
  for (const [folder, { hasOddNames }] of scan.listings) {
    if (hasOddNames) spots.push(...await oddlyNamed(folder));
  }
  return spots;
}

/** Entries whose names are not UTF-8, if they could hold a repository or lead to one. */
async function oddlyNamed(folder: string): Promise<BlindSpot[]> {
  const suspect = "( -iname .git -o -iname HEAD -o -type l -o -type d ( ! -perm -555 ) )".split(
    " ",
  );
  const { bytes } = await run("find", [folder, "-mindepth", "1", ...suspect, "-print0"]);
  const start = new TextEncoder().encode(`${folder}/`).length;
  const found = new Map<string, { bytes: Uint8Array; below: string[] }>();
  for (let at = 0, end = bytes.indexOf(0); end >= 0; at = end + 1, end = bytes.indexOf(0, at)) {
    const path = bytes.subarray(at, end);
    const slash = path.indexOf(0x2f, start);
    const top = slash < 0 ? path : path.subarray(0, slash);
    if (isUtf8(top)) continue;
    const entry = found.get(top.toHex()) ?? { bytes: top, below: [] };
    entry.below.push(path.toHex());
    found.set(top.toHex(), entry);
  }
  return await Promise.all([...found.values()].map(async ({ bytes, below }) => ({
    path: `${folder}/${escaped(bytes.subarray(start))}`,
    state: await sha256(below.sort().join()),
    bytes,
    isReachable: true,
  })));
}

function isUtf8(bytes: Uint8Array): boolean {
  return attempt(() => new TextDecoder("utf-8", { fatal: true }).decode(bytes)) !== undefined;
}

function escaped(name: Uint8Array): string {
  const show = (byte: number) => byte < 0x80 ? String.fromCharCode(byte) : `%${byte.toString(16)}`;
  return Array.from(name, show).join("");
}

/** Renames an oddly named entry so that it can be searched. Returns its new path. */
export async function makeNameable(folder: string, { bytes }: Required<BlindSpot>) {
  const to = `${folder}/renamed-${randomId()}`;
  // Only a pipe carries such a name to another program unaltered.
  const input = new Uint8Array([...bytes, 0, ...new TextEncoder().encode(to), 0]);
  return (await run("xargs", ["-0", "mv", "--"], { input })).ok ? to : undefined;
}
