// What the user has approved, one hash a request, kept where the sandbox cannot reach.

import * as v from "valibot";
import { lstat } from "../../host/files.ts";
import { sha256 } from "../../host/hash.ts";
import type { Host } from "../../host/host.ts";
import { abbreviateHome, ancestry, join } from "../../host/paths.ts";
import { StateFile } from "../../host/state.ts";
import { checkoutOf, type Project, projectAt } from "../../project/identity.ts";
import type { LoadedConfig } from "../load.ts";
import { type Request, requestsOf } from "./requests.ts";
import { liftedFrom, type Restriction, restrictionsOf } from "./restrictions.ts";

const RECORD = v.object({
  approved: v.array(v.string()),
  restrictions: v.array(v.object({
    key: v.string(),
    value: v.union([v.string(), v.number()]),
    written: v.string(),
    file: v.string(),
  })),
});

const DAMAGE: Request = {
  key: "its damaged record of restrictions",
  subject: "damaged",
  settings: [],
  lines: ["the config as it is now, with no check against earlier restrictions"],
  place: "trust.json",
  effect: "the record is damaged: first check that `network`, `hide`, `limits` and read-only " +
    "volumes are as you left them",
  isActive: true,
};

export interface ApprovalStatus {
  approved: Request[];
  unapproved: Request[];
  /** Those of the unapproved that stop this launch. */
  pending: Request[];
  /** Adds these to the approved, and notes the restrictions that now hold. */
  approve(granted: Request[]): void;
}

export async function approvalStatus(host: Host, loaded: LoadedConfig): Promise<ApprovalStatus> {
  const { project } = loaded;
  const { root } = checkoutOf(project);
  const file = recordOf(project);
  const stored = file.read();
  const requests = requestsOf(loaded, root);
  const hashes = await Promise.all(requests.map(({ subject }) => sha256(JSON.stringify(subject))));
  const known = new Set(stored?.approved);
  const approved = requests.filter((_, index) => known.has(hashes[index]!));
  const earlier = stored?.restrictions ?? await inherited(host, project);
  const lifted = liftedFrom(earlier === "damaged" ? [] : earlier, loaded);
  const damage = earlier === "damaged" ? [DAMAGE] : [];
  const unapproved = [
    ...damage,
    ...lifted.keys(),
    ...new Set(requests).difference(new Set(approved)),
  ];

  function approve(granted: Request[]): void {
    const all = new Set([...approved, ...granted]);
    if (damage.length > 0 && !all.has(DAMAGE)) return;
    const record = {
      // An approval ends with its setting, or the agent could bring back what the user took out.
      approved: hashes.filter((_, index) => all.has(requests[index]!)),
      restrictions: [
        ...restrictionsOf(loaded, root),
        ...[...lifted].flatMap(([request, restriction]) => all.has(request) ? [] : restriction),
      ],
    };
    // A project with nothing to remember gets no file, whose damage would need an approval.
    const current = stored ?? (earlier.length === 0 && { approved: [], restrictions: [] });
    if (JSON.stringify(record) !== JSON.stringify(current)) file.write(record);
  }
  return { approved, unapproved, pending: unapproved.filter(({ isActive }) => isActive), approve };
}

/** The number that there were. The noted restrictions stay: forgetting them would loosen. */
export function revokeApprovals(project: Project): number {
  const file = recordOf(project);
  const stored = file.read();
  if (stored) file.write({ ...stored, approved: [] });
  return stored?.approved.length ?? 0;
}

function recordOf(project: Project) {
  return new StateFile(join(checkoutOf(project).stateDir, "trust.json"), 1, RECORD);
}

/**
 * For a project with no record that can be read. Once the agent has deleted what marks a project's
 * root, each subfolder is a new project, which must not escape the restrictions of the old one.
 */
async function inherited(host: Host, project: Project): Promise<Restriction[] | "damaged"> {
  for (const folder of ancestry(checkoutOf(project).root)) {
    const record = recordOf(await projectAt(host, folder));
    if (record.isDamaged()) return "damaged";
    const outer = record.read();
    if (!outer) continue;
    return outer.restrictions.filter(({ file }) => !lstat(join(folder, file))?.isFile)
      .map((one) => ({ ...one, file: abbreviateHome(host.home, join(folder, one.file)) }));
  }
  return [];
}
