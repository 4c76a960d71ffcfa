// Readies git in a sandbox that has started, or that is being joined.

import type { Host } from "../host/host.ts";
import { standIns } from "../plan/mounts.ts";
import type { Plan } from "../plan/plan.ts";
import type { Project } from "../project/identity.ts";

/** `plan` is the running sandbox's. The caller holds that sandbox's lock. */
export async function readyGit(host: Host, project: Project, plan: Plan): Promise<void> {
  const [hooks] = standIns(plan, "hooks");
  if (hooks) await (await import("./hook-copies.ts")).copyHooks(host, project, plan, hooks);
}
