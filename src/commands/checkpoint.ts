import { isCompactionDue } from "../checkpoints/compaction.ts";
import { warnOfLeftOut } from "../checkpoints/left-out.ts";
import { saveRules } from "../checkpoints/snapshot/rules.ts";
import { Store } from "../checkpoints/store.ts";
import { WorkingState } from "../checkpoints/working-state.ts";
import { loadConfig } from "../config/load.ts";
import { unapprovedKeys } from "../config/trust/trust.ts";
import { suggest } from "../project/identity.ts";
import { rememberProject } from "../project/registry.ts";
import type { Command } from "./command.ts";
import { projectToReview } from "./review-target.ts";

export const run: Command = async ({ args, flags }, host) => {
  const { terminal } = host;
  const project = await projectToReview(host, flags);
  if (flags.dryRun) return terminal.print(`Would take a checkpoint of ${project.root}.`);
  // The sandbox can break the config, and that must not keep the user from saving their work.
  const rules = await terminal.warnOnError(async () => {
    const loaded = await loadConfig(host, project, flags);
    const isApproved = (await unapprovedKeys(host, loaded)).every((key) =>
      !key.startsWith("checkpoints")
    );
    if (!isApproved) {
      terminal.warn("The changes to `checkpoints` in the config apply after `asylum trust`.");
    }
    return isApproved ? loaded.config.checkpoints : undefined;
  }, "The config cannot be read, so `checkpoints` is as at the last launch.");

  rememberProject(project);
  using store = await Store.open(host, project);
  if (rules) saveRules(project, rules);
  const working = await WorkingState.take(store);
  const { id } = working.record({ occasion: "by you", note: args.join(" ") });
  warnOfLeftOut(host, project, working.snapshot.leftOut);
  terminal.note(`Took checkpoint ${id}. ${suggest(project, `undo ${id}`)} goes back to it.`);
  if (isCompactionDue(store)) await store.compact();
};
