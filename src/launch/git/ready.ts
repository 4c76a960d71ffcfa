// Readies git in a sandbox that has started, or that is being joined.

import { printableLine } from "../../host/text.ts";
import { standIns } from "../../plan/mounts.ts";
import type { Plan } from "../../plan/plan.ts";
import { tellOnce } from "../../project/tell-once.ts";
import type { PlannedLaunch } from "../context.ts";
import { wantedOuterRepository } from "./folders.ts";

/** `plan` is the running sandbox's. The caller holds that sandbox's lock. */
export async function readyGit({ host, project, config }: PlannedLaunch, plan: Plan) {
  const [[outer], [sparse]] = [standIns(plan, "outer"), standIns(plan, "sparse")];
  if (outer && sparse) {
    const { fillOuterFolder } = await import("./outer-files.ts");
    await fillOuterFolder(host, project, plan, { outer, sparse });
  } else if (!project.branch) {
    const wanted = wantedOuterRepository(host, project.root, config);
    if (wanted && "refused" in wanted) tellOnce(host, project, "outer-repository", refusal(wanted));
  }
  const [hooks] = standIns(plan, "hooks");
  if (hooks) await (await import("./hook-copies.ts")).copyHooks(host, project, plan, hooks);
}

function refusal({ top, refused }: { top: string; refused: string }): string {
  return printableLine(
    `Git will not work inside: the repository ${top} is not shared, because ${refused}. ` +
      "Run git on the host, or start asylum in that folder.",
  );
}
