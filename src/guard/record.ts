// Records the baseline before a sandbox starts. What is there by then is the user's own, and stays.

import { attempt } from "../host/errors.ts";
import { list, lstat, makePrivateFolder, writeAtomically } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { dirname, isWithin } from "../host/paths.ts";
import { gitLayout } from "../project/git-layout.ts";
import type { Project } from "../project/identity.ts";
import { fileIdOf } from "../project/moves.ts";
import { type Baseline, copyPath, guardPath } from "./baseline.ts";
import { blindSpots } from "./blind-spots.ts";
import { readEntry } from "./entries.ts";
import { storeFindings } from "./findings.ts";
import { takeInventory } from "./inventory.ts";
import { referredPaths } from "./referred.ts";
import { Scanner } from "./scan.ts";

/** With `trusted`, a file that git could run is left out unless it has one of those hashes. */
export async function record(
  host: Host,
  project: Project,
  trusted?: Set<string>,
): Promise<{ baseline: Baseline; projectRoots: Set<string> }> {
  const { root } = project;
  const layout = gitLayout(root);
  const isOutside = layout.kind === "repository" && !isWithin(root, layout.commonDir);
  const roots: [string, ...string[]] = isOutside ? [root, layout.commonDir] : [root];
  const scanner = new Scanner(guardPath(project, "folders.json"), host.stateDir, false);
  const scan = scanner.scan(roots);
  scanner.remember(scan);
  const referred = await referredPaths(host, roots, takeInventory(scan, root));
  const { repositories, checkouts, projectRoots, files } = takeInventory(scan, root, referred);

  const before: Baseline["before"] = {};
  for (const [path, role] of files) {
    const reading = await readEntry(path, role);
    if (!reading || role !== "host-run" && trusted?.has(reading.entry.content) === false) continue;
    before[path] = reading.entry;
    if (!reading.bytes || role === "host-run") continue;
    const copy = copyPath(project, reading.entry);
    makePrivateFolder(dirname(copy));
    writeAtomically(copy, reading.bytes);
  }
  const baseline = {
    territory: roots,
    rootId: fileIdOf(root),
    repositories: Object.fromEntries(repositories.map((path) => [path, identityOf(path)])),
    checkouts,
    referred,
    blind: Object.fromEntries((await blindSpots(scan)).map(({ path, state }) => [path, state])),
    before,
    seen: {},
  };
  return { baseline, projectRoots };
}

/** In place of a damaged baseline. Only the copies that were kept say what is the user's own. */
export async function rebuildBaseline(host: Host, project: Project): Promise<Baseline> {
  const what = "the guard's record is damaged, so some of your own git settings and hooks may be " +
    "taken out, and other changed files go unnamed";
  storeFindings(project, `${Date.now()}`, [{ outcome: "named", path: project.root, what }]);
  const copies = new Set(list(guardPath(project, "before")).map(({ name }) => name));
  return { ...(await record(host, project, copies)).baseline, blind: {} };
}

/** Survives a rename. With the birth time, as a new folder often reuses a deleted inode. */
export function identityOf(folder: string): string {
  const info = attempt(() => lstat(folder));
  return `${info?.dev} ${info?.ino} ${info?.birthtime?.getTime()}`;
}
