// What the host remembers of a project's sandbox, in sandbox.json.

import * as v from "valibot";
import type { Recorded } from "../backends/backend.ts";
import { lstat, remove } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import type { Plan } from "../plan/plan.ts";
import type { Project } from "../project/identity.ts";
import { FileId } from "../project/moves.ts";

const OwnKeys = v.object({
  /** `starting` is written before anything is made, so that a crash leaves word of what to remove. */
  state: v.picklist(["starting", "running"]),
  startedAt: v.string(),
  /** Both in milliseconds. */
  keepAlive: v.number(),
  idleSince: v.optional(v.number()),
  /** Whether the guard found nothing unsafe after the sandbox was last paused. */
  isSwept: v.optional(v.boolean()),
  /** What an allowlist lets through unasked: agents' hosts and package sources. */
  reachable: v.array(v.string()),
  /** Made on the host only to be mounted over, and removed again if still empty. */
  mountPoints: v.array(v.string()),
  /** The file that each shared or hidden path of the host was at the start. */
  mounted: v.optional(v.record(v.string(), FileId), {}),
});

export type SandboxRecord = v.InferOutput<typeof OwnKeys> & Recorded;

// A launcher from before an update may still read this file, so its layout stays as released: the
// back end's keys lie beside the others, but `image` is in the plan, and mounts have older names.
const Stored = v.looseObject({
  ...OwnKeys.entries,
  plan: v.looseObject({ mounts: v.array(v.looseObject({ kind: v.string() })) }),
});
const STORED_KINDS = new Map([["bind", "shared"], ["volume", "lasting"]]);
const PLAN_KINDS = new Map([...STORED_KINDS].map(([kind, stored]) => [stored, kind]));

function renamed(mounts: { kind: string }[], names: Map<string, string>) {
  return mounts.map((mount) => ({ ...mount, kind: names.get(mount.kind) ?? mount.kind }));
}

function recordFile({ stateDir }: Project): StateFile<typeof Stored> {
  return new StateFile(join(stateDir, "sandbox.json"), 1, Stored);
}

/** True for a damaged one too. */
export function hasRecord(project: Project): boolean {
  return lstat(recordFile(project).path) !== undefined;
}

export function readRecord(project: Project): SandboxRecord | undefined {
  const stored = recordFile(project).read();
  if (!stored) return undefined;
  const { image, ...plan } = stored.plan;
  const others = Object.entries(stored).filter(([key]) => !(key in Stored.entries));
  return {
    ...v.parse(OwnKeys, stored),
    plan: { ...plan, mounts: renamed(plan.mounts, PLAN_KINDS) } as unknown as Plan,
    saved: { ...Object.fromEntries(others), image },
  };
}

export function runningRecord(project: Project): SandboxRecord | undefined {
  const record = readRecord(project);
  return record?.state === "running" ? record : undefined;
}

export function writeRecord(project: Project, record: SandboxRecord): SandboxRecord {
  const { saved: { image, ...saved }, plan, ...own } = record;
  const mounts = renamed(plan.mounts, STORED_KINDS);
  recordFile(project).write({ ...saved, ...own, plan: { ...plan, image, mounts } });
  return record;
}

export function removeRecord(project: Project): void {
  remove(recordFile(project).path);
}
