// The guard keeps what a sandbox writes from running on the host: see docs/guard.md.

import { list, lstat, remove } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { isWithin } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";
import { fileIdOf, followRoot } from "../project/moves.ts";
import { closeRoots, openRoots } from "../project/nested-roots.ts";
import { sharedRepository } from "../project/outer-repository.ts";
import {
  type Baseline,
  baselineFile,
  guardPath,
  identityOf,
  keepCopy,
  movedBaseline,
} from "./baseline.ts";
import { blindSpots } from "./blind-spots.ts";
import { readEntry } from "./entries.ts";
import { storeFindings } from "./findings.ts";
import { takeInventory } from "./inventory.ts";
import { findReadOnly, mayBeMounted } from "./read-only.ts";
import { referredPaths } from "./referred.ts";
import { Scanner } from "./scan.ts";
import { Sweep } from "./sweep.ts";

export { reportGuard } from "./findings.ts";

/** True from the start of a sandbox until a final sweep has left nothing dangerous behind. */
export function isGuardArmed(project: Project): boolean {
  return lstat(baselineFile(project).path) !== undefined;
}

/** Records the baseline, before anything runs in a sandbox. */
export async function armGuard(host: Host, project: Project): Promise<void> {
  // Host git never runs in a private clone. And a baseline that is there stays, because what an
  // earlier sandbox left must never be recorded as the user's own.
  if (project.branch || isGuardArmed(project)) return;
  using _lock = await lock(guardPath(project, "lock"));
  const { baseline, projectRoots } = await record(host, project);
  openRoots(project.stateDir, projectRoots);
  baselineFile(project).write({ ...baseline, readOnly: findReadOnly(project, baseline.territory) });
}

/** Quarantines what would make host git run code. `final`: the sandbox is gone. */
export async function sweepGuard(host: Host, project: Project, { final }: { final: boolean }) {
  if (!isGuardArmed(project)) return;
  using _lock = await lock(guardPath(project, "lock"));
  await sweep(host, project, final);
}

/** Takes the project's `.git` as the user's own, after asylum has swept and then restored it. */
export async function acceptGitState(host: Host, project: Project): Promise<void> {
  if (!isGuardArmed(project)) return;
  using _lock = await lock(guardPath(project, "lock"));
  const baseline = baselineFile(project).read();
  if (!baseline) return;
  const { baseline: now } = await record(host, project);
  const own = <T>(all: Record<string, T>) =>
    Object.fromEntries(
      Object.entries(all).filter(([path]) => isWithin(`${project.root}/.git`, path)),
    );
  Object.assign(baseline.before, own(now.before));
  Object.assign(baseline.repositories, own(now.repositories));
  baselineFile(project).write(baseline);
}

async function sweep(host: Host, project: Project, final: boolean): Promise<void> {
  if (!isGuardArmed(project)) return;
  const file = baselineFile(project);
  const stored = file.read();
  const unchanged = JSON.stringify(stored);
  const known = stored ?? await rebuildBaseline(host, project);
  const [oldRoot = project.root] = known.territory;
  const current = followRoot(host, { ...project, root: oldRoot }, known.rootId);
  const baseline = current.root === oldRoot ? known : movedBaseline(known, oldRoot, current.root);
  const pass = new Sweep(host, current, baseline, final);
  try {
    await pass.run();
  } finally {
    storeFindings(project, pass.name, pass.findings);
  }
  // The baseline of a folder that has moved away must not pass for that of the next one here.
  const staysArmed = current.root === project.root &&
    pass.findings.some(({ outcome }) => outcome === "stuck");
  if (final && !staysArmed) {
    closeRoots(project.stateDir, pass.projectRoots);
    remove(file.path);
    remove(guardPath(project, "before"));
  } else if (JSON.stringify(baseline) !== unchanged) file.write(baseline);
}

/** With `trusted`, a file that git could run is left out unless it has one of those hashes. */
async function record(host: Host, project: Project, trusted?: Set<string>) {
  const { root } = project;
  const { top = root, commonDir = root } = sharedRepository(host, root) ?? {};
  // A project in a subfolder may do without the repository around it.
  const isOutside = !isWithin(root, commonDir) &&
    (top === root || mayBeMounted(project, commonDir));
  const roots: [string, ...string[]] = isOutside ? [root, commonDir] : [root];
  const scanner = new Scanner(guardPath(project, "folders.json"), host.stateDir, false);
  const scan = scanner.scan(roots);
  scanner.remember(scan);
  const referred = await referredPaths(host, roots, top, takeInventory(scan, root));
  const { repositories, checkouts, projectRoots, files } = takeInventory(scan, root, referred);

  const before: Baseline["before"] = {};
  for (const [path, role] of files) {
    const reading = await readEntry(path, role);
    if (!reading || role !== "host-run" && trusted?.has(reading.entry.content) === false) continue;
    before[path] = reading.entry;
    if (reading.bytes && role !== "host-run") keepCopy(project, reading.entry, reading.bytes);
  }
  const baseline: Baseline = {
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
async function rebuildBaseline(host: Host, project: Project): Promise<Baseline> {
  const what = "the guard's record is damaged, so some of your own git settings and hooks may be " +
    "taken out, and other changed files go unnamed";
  storeFindings(project, `${Date.now()}`, [{ outcome: "named", path: project.root, what }]);
  const copies = new Set(list(guardPath(project, "before")).map(({ name }) => name));
  return { ...(await record(host, project, copies)).baseline, blind: {} };
}
