// The host's time zone: the system's, and the one that TZ puts in its place.

import { attempt } from "./errors.ts";
import { readBytes, readText, realPath } from "./files.ts";
import type { Variables } from "./host.ts";
import { join } from "./paths.ts";

const ZONE_NAME = /^[\w+-]+(\/[\w+-]+)*$/;

export interface Zone {
  /** Like Asia/Tokyo. A plain copy of a zone's file may have none. */
  name?: string;
  /** Its TZif file. */
  rules: Uint8Array;
}

/** Undefined if the system names none, which means UTC. */
export function systemZone(root = "/"): Zone | undefined {
  const zone = zoneAt(join(root, "etc/localtime"));
  if (!zone || zone.name) return zone;
  // Not every tool that replaces the copy keeps this file up to date.
  const name = attempt(() => readText(join(root, "etc/timezone")))?.trim() ?? "";
  if (!ZONE_NAME.test(name)) return zone;
  const named = zoneAt(join(root, "usr/share/zoneinfo", name));
  return !named || named.rules.join() === zone.rules.join() ? { ...zone, name } : zone;
}

/** TZ, in a form that needs no file of the host's. */
export function zoneVariable({ TZ }: Variables): Variables {
  if (TZ === undefined) return {};
  const path = TZ.match(/^:?(\/.*)/)?.[1];
  if (!path) return { TZ };
  const zone = zoneAt(path);
  // The file's last line is the rule now in force, as TZ would spell it.
  const value = zone?.name ?? new TextDecoder().decode(zone?.rules).split("\n").at(-2);
  return value && path !== "/etc/localtime" ? { TZ: value } : {};
}

function zoneAt(path: string): Zone | undefined {
  const rules = attempt(() => readBytes(path));
  if (!rules || new TextDecoder().decode(rules.subarray(0, 4)) !== "TZif") return undefined;
  // macOS has `zoneinfo.default` too.
  const name = realPath(path)?.match(/.*\/zoneinfo[^/]*\/(?:posix\/|right\/)?(.+)/)?.[1];
  return name && ZONE_NAME.test(name) ? { name, rules } : { rules };
}
