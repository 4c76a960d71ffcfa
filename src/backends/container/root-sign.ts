// A file of the host whose time says when root was last used in the sandbox, so that the usual
// session needs no search for root's files. Root can reset it, so no protection may rest on it.

import { attempt } from "../../host/errors.ts";
import { lstat, remove } from "../../host/files.ts";
import { join } from "../../host/paths.ts";
import type { Project } from "../../project/identity.ts";
import type { ContainerMount } from "./engine/container-spec.ts";

/** guest/setup.sh has sudo touch it. */
const INSIDE = "/run/asylum-root-used";

function signPath(project: Project): string {
  return join(project.stateDir, "root-used");
}

function setSign(project: Project, time: Date): void {
  Deno.writeTextFileSync(signPath(project), "", { mode: 0o600 });
  Deno.utimeSync(signPath(project), time, time);
}

export function freshRootSign(project: Project): ContainerMount {
  const source = signPath(project);
  remove(source);
  setSign(project, new Date(0));
  return { kind: "bind", source, target: INSIDE, readOnly: false };
}

export function noteRootUse(project: Project): void {
  // Root may have taken the file over, and that must not stop a session.
  attempt(() => setSign(project, new Date()));
}

/** Zero for never. Undefined for a sandbox that an earlier release started. */
export function readRootSign(project: Project): number | undefined {
  const sign = lstat(signPath(project));
  // One that root has taken over cannot be set from here any more.
  const isStuck = sign && (sign.uid !== Deno.uid() || !((sign.mode ?? 0) & 0o200));
  return isStuck ? Date.now() : sign?.mtime?.getTime();
}
