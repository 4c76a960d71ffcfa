// Whether a sandbox could have made a change. Each mark is an empty file, so a crash leaves it set.

import { lstat, makePrivateFolder, remove } from "../host/files.ts";
import { join } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";

type Mark =
  /** A sandbox exists, or the guard has yet to clear up after one. */
  | "open"
  /** A session is running. */
  | "busy"
  /** A session has run since the newest checkpoint. */
  | "touched";

export function checkpointsPath(project: Project, ...names: string[]): string {
  return join(project.stateDir, "checkpoints", ...names);
}

export function isMarked(project: Project, mark: Mark): boolean {
  return lstat(checkpointsPath(project, mark)) !== undefined;
}

export function setMark(project: Project, mark: Mark, isSet: boolean): void {
  if (isMarked(project, mark) === isSet) return;
  if (!isSet) return remove(checkpointsPath(project, mark));
  makePrivateFolder(checkpointsPath(project));
  Deno.writeTextFileSync(checkpointsPath(project, mark), "", { mode: 0o600 });
}

/** Before any session's command runs. */
export function noteBusy(project: Project): void {
  setMark(project, "busy", true);
  setMark(project, "touched", true);
}
