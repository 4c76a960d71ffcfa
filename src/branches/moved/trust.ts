// Restrictions follow a project that is moved. Approvals do not: `--yes` can adopt, and it must
// never approve.

import * as v from "valibot";
import { makePrivateFolder } from "../../host/files.ts";
import { join } from "../../host/paths.ts";
import { StateFile } from "../../host/state.ts";
import type { Project } from "../../project/identity.ts";

const Trust = v.object({
  approved: v.array(v.string()),
  restrictions: v.array(v.looseObject({ key: v.string(), value: v.unknown() })),
});

function trustFile({ stateDir }: Project) {
  return new StateFile(join(stateDir, "trust.json"), 1, Trust);
}

/**
 * Gives `target` the restrictions of all `sources`, and the approvals of `approver` alone. Returns
 * whether that drops an approval.
 */
export function carryTrust(
  sources: Project[],
  target: Project,
  approver: Project | undefined,
  moved: (path: string) => string,
): boolean {
  const file = trustFile(target);
  const damaged = sources.map(trustFile).find((source) => source.isDamaged());
  if (damaged) {
    // Damage stops a launch until the user has checked the config, and must go on doing so.
    makePrivateFolder(target.stateDir);
    if (damaged.path !== file.path) Deno.copyFileSync(damaged.path, file.path);
    return false;
  }
  const records = sources.flatMap((source) => trustFile(source).read() ?? []);
  if (records.length === 0) return false;
  const approved = (approver && trustFile(approver).read()?.approved) ?? [];
  const restrictions = records.flatMap(({ restrictions }) => restrictions)
    .map((one) => one.key === "volumes" ? { ...one, value: moved(`${one.value}`) } : one)
    .map((one) => [JSON.stringify([one.key, one.value]), one] as const);
  file.write({ approved, restrictions: [...new Map(restrictions).values()] });
  return records.some((record) => record.approved.some((hash) => !approved.includes(hash)));
}
