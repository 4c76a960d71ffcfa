// The guard keeps what a sandbox writes from running on the host: see docs/guard.md.

import { lstat, remove } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { isWithin } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";
import { followRoot } from "../project/moves.ts";
import { closeRoots, openRoots } from "../project/nested-roots.ts";
import { baselineFile, guardPath, movedBaseline } from "./baseline.ts";
import { storeFindings } from "./findings.ts";
import { rebuildBaseline, record } from "./record.ts";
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
  baselineFile(project).write(baseline);
}

/** Quarantines what would make host git run code. `final`: the sandbox is gone. */
export async function sweepGuard(
  host: Host,
  project: Project,
  { final }: { final: boolean },
): Promise<void> {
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
  if (final && !pass.findings.some(({ outcome }) => outcome === "stuck")) {
    closeRoots(project.stateDir, pass.projectRoots);
    remove(file.path);
    remove(guardPath(project, "before"));
  } else if (JSON.stringify(baseline) !== unchanged) file.write(baseline);
}
