// Which ports are forwarded, for `ls`, `status` and the sandbox's other sessions. The session that
// holds the lock does the forwarding, and writes the list.

import * as v from "valibot";
import { isLocked } from "../../host/locks.ts";
import { join } from "../../host/paths.ts";
import { StateFile } from "../../host/state.ts";
import type { Project } from "../../project/identity.ts";

const Forwarded = v.object({ host: v.number(), sandbox: v.number() });
export type Forwarded = v.InferOutput<typeof Forwarded>;

const List = v.object({ startedAt: v.string(), ports: v.array(Forwarded) });

export function forwardLock({ stateDir }: Project): string {
  return join(stateDir, "forwarded.lock");
}

function listFile({ stateDir }: Project): StateFile<typeof List> {
  return new StateFile(join(stateDir, "forwarded.json"), 1, List);
}

/** `startedAt` tells the running sandbox from earlier ones. */
export function readForwarded(project: Project, startedAt: string): Forwarded[] {
  const list = isLocked(forwardLock(project)) ? listFile(project).read() : undefined;
  return list?.startedAt === startedAt ? list.ports : [];
}

export function writeForwarded(project: Project, startedAt: string, ports: Forwarded[]): void {
  listFile(project).write({ startedAt, ports });
}
