// What checkpoints do not hold is still known by name, size and identity. So it can be reported
// when it is lost, and found again when it has moved.

import * as v from "valibot";
import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { StateFile } from "../host/state.ts";
import { formatBytes, printableLine, shortList } from "../host/text.ts";
import type { Project } from "../project/identity.ts";
import { checkpointsPath } from "./activity.ts";
import type { Comparison } from "./compare.ts";
import { pathOf, sourceOf } from "./layout.ts";
import type { Fingerprint, Notes } from "./notes.ts";
import { type Reason, REASONS } from "./policy.ts";

export interface LeftOut {
  key: string;
  reason: Reason;
  /** Earlier releases took none. */
  fingerprint?: Fingerprint;
}

export function leftOutIn({ leftOut, fingerprints }: Notes): LeftOut[] {
  return Object.entries(leftOut)
    .map(([key, reason]) => ({ key, reason, fingerprint: fingerprints?.[key] }));
}

/** False for what nobody expects back: dependencies, build output, logs and special files. */
export function isSurprising({ reason }: { reason: Reason }): boolean {
  return !["dependencies", "build", "ignored-file", "skipped", "special"].includes(reason);
}

export function fingerprintOf(root: string, key: string, reason: Reason): Fingerprint | undefined {
  const info = reason === "special" ? undefined : attempt(() => lstat(sourceOf(root, key)));
  if (!info) return undefined;
  // With the time of birth, as a new file often gets the inode of a deleted one.
  const id = `${info.ino} ${(info.birthtime ?? (info.isFile ? info.mtime : null))?.getTime()}`;
  // A folder that cannot be read is often a service's, which changes it all the time.
  if (!isSurprising({ reason }) || reason === "unreadable") return { id };
  return { id, size: info.isFile ? info.size : undefined, modified: info.mtime?.getTime() };
}

/** What the earlier snapshot left out, and the later one does not have in the same state. */
export function leftOutChanges({ notes: { before, after }, unknown }: Comparison): LeftOut[] {
  return leftOutIn(before).filter(({ key, reason, fingerprint }) => {
    if (reason === "special") return false;
    if (!fingerprint) {
      return !(key in after.leftOut || key in after.folders || unknown.includes(key));
    }
    return JSON.stringify(fingerprint) !== JSON.stringify(after.fingerprints?.[key]);
  });
}

export interface Fate extends LeftOut {
  /** Its key now, if it has moved. */
  movedTo?: string;
  loss?: "deleted" | "changed";
}

/** What has become of those items. `since` leads from before their changes to the project now. */
export function fatesOf(root: string, items: LeftOut[], since: Comparison): Fate[] {
  let places: Map<string | undefined, string> | undefined;
  const find = ({ id }: Fingerprint) => {
    places ??= new Map([
      ...[...since.files, ...since.folders].flatMap(({ key, after }) => after ? key : []),
      ...Object.keys(since.notes.after.leftOut),
    ].map((key) => [fingerprintOf(root, key, "build")?.id, key]));
    return places.get(id);
  };
  const earliest = new Map(
    items.toReversed().map((item) => [item.fingerprint?.id ?? item.key, item]),
  );
  return [...earliest.values()].reverse().flatMap((item): Fate | [] => {
    const { key, reason, fingerprint } = item;
    const here = fingerprintOf(root, key, reason);
    if (!fingerprint) return here ? [] : { ...item, loss: "deleted" };
    const movedTo = here?.id === fingerprint.id ? undefined : find(fingerprint);
    const now = movedTo ? fingerprintOf(root, movedTo, reason) : here;
    if (!now) return { ...item, loss: "deleted" };
    // Build output that was made anew is as good as the old.
    const isChanged = isSurprising(item) && JSON.stringify(now) !== JSON.stringify(fingerprint);
    return isChanged ? { ...item, movedTo, loss: "changed" } : movedTo ? { ...item, movedTo } : [];
  });
}

export function describeLeftOut({ key, reason, fingerprint }: LeftOut): string {
  const size = fingerprint?.size === undefined ? "" : `${formatBytes(fingerprint.size)}, `;
  return `${printableLine(pathOf(key))} (${size}${REASONS[reason]})`;
}

/** Warns of each path once, when it is first left out. */
export function warnOfLeftOut(host: Host, project: Project, leftOut: Map<string, Reason>): void {
  const surprises = [...leftOut].map(([key, reason]) => ({ key, reason })).filter(isSurprising);
  if (surprises.length === 0) return;
  const schema = v.object({ keys: v.array(v.string()) });
  const file = new StateFile(checkpointsPath(project, "warned.json"), 1, schema);
  const warned = new Set(file.read()?.keys);
  const news = surprises.filter(({ key }) => !warned.has(key));
  if (news.length === 0) return;
  host.terminal.warn([
    "Checkpoints leave these out, so undo cannot bring them back:",
    ...shortList(news.map(describeLeftOut), 5),
    ...news.some(({ reason }) => ["large", "total", "ignored-folder"].includes(reason))
      ? ["To hold one whatever its size, list it under `checkpoints.keep` in .asylum."]
      : [],
  ].join("\n"));
  file.write({ keys: surprises.map(({ key }) => key) });
}
