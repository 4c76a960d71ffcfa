// Repositories that were renamed, replaced or removed as a whole.

import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import { below, isWithin } from "../host/paths.ts";
import { type Baseline, identityOf } from "./baseline.ts";
import type { Finding } from "./findings.ts";
import type { Inventory } from "./inventory.ts";
import { tryRename } from "./quarantine.ts";

/** Brings `baseline` up to date, so that a renamed repository keeps the user's hooks and settings. */
export function followMoves(
  baseline: Baseline,
  root: string,
  { repositories }: Inventory,
): Finding[] {
  const now = new Map(repositories.map((path) => [identityOf(path), path]));
  const findings: Finding[] = [];
  for (const [from, identity] of Object.entries(baseline.repositories)) {
    const to = now.get(identity);
    if (to === undefined || to === from) continue;
    for (const [path, entry] of Object.entries(baseline.before)) {
      if (isWithin(from, path)) baseline.before[to + path.slice(from.length)] ??= entry;
    }
    delete baseline.repositories[from];
    baseline.repositories[to] = identity;
    const what = `moved here from ${isWithin(root, from) ? below(root, from) : from}`;
    findings.push({ outcome: "named", path: to, what: `${what}, with its hooks and settings` });
  }
  return findings;
}

/** Renames the project's own git folder back to `.git`, once what took its place is gone. */
export function returnGitFolder(root: string, identity: string, { repositories }: Inventory) {
  const from = repositories.find((path) => identityOf(path) === identity);
  if (!from || attempt(() => lstat(`${root}/.git`))) return undefined;
  return tryRename(from, `${root}/.git`) ? from : undefined;
}

/** Reports, once, that the project's `.git` is no longer the folder that the baseline has. */
export function noteReplacement(baseline: Baseline, root: string): Finding[] {
  const path = `${root}/.git`;
  const known = baseline.repositories[path] ?? (baseline.before[path] && "a pointer");
  if (!known || !attempt(() => lstat(path))?.isDirectory || known === identityOf(path)) return [];
  baseline.repositories[path] = identityOf(path);
  return [{ outcome: "named", path, what: "replaced by another repository" }];
}
