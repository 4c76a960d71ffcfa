// What root, or any other user of the sandbox, made in the project becomes the user's.

import type { ProjectContext } from "../backends/select.ts";
import { lstat } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { readRecord } from "./record.ts";

interface Occasion {
  /** Nothing of the sandbox runs any more, and its record is about to go. */
  final?: boolean;
  /** The start of the session that is ending. If it used no root, it need not wait for a search. */
  since?: number;
}

/**
 * Works whether or not a sandbox runs, needs no lock, and turns any failure into a warning. It
 * walks the project only if root was used, and calls the engine only if that walk finds something.
 */
export async function giveBackFiles(context: ProjectContext, { final, since }: Occasion = {}) {
  const { host, backend, project } = context;
  await host.terminal.warnOnError(async () => {
    const owed = join(project.stateDir, "owed.json");
    const record = readRecord(project);
    const used = record ? backend.open(project, record).lastRootUse() : 0;
    const isOwnEnd = since !== undefined;
    const isDue = isOwnEnd ? (used ?? 0) >= since : used !== 0;
    if (!isDue && (isOwnEnd || !lstat(owed))) return;
    const { settleClaims } = await import("./claims.ts");
    await settleClaims(context, owed, isDue ? record : undefined, { final });
  }, "What root made in the sandbox may still be root's.");
}
