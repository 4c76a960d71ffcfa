import { loadConfig } from "../config/load.ts";
import { approvalStatus, revokeApprovals } from "../config/trust/approvals.ts";
import { describe } from "../config/trust/trust.ts";
import { findProject } from "../project/identity.ts";
import type { Command } from "./command.ts";

export const run: Command = async ({ flags }, host) => {
  const { terminal } = host;
  const project = await findProject(host);
  if (flags.revoke) {
    if (flags.dryRun) return terminal.print("Would withdraw this project's approvals.");
    // Without reading the config, so that a broken file cannot stand in the way.
    const hadAny = revokeApprovals(project) > 0;
    return terminal.print(hadAny ? "The approvals are withdrawn." : "Nothing was approved.");
  }

  const loaded = await loadConfig(host, project, flags);
  const { approved, unapproved, approve } = await approvalStatus(host, loaded);
  if (!flags.dryRun) approve(unapproved);
  if (approved.length > 0) terminal.print(`Approved earlier:\n${describe(approved)}`);
  if (unapproved.length > 0) {
    terminal.print(`${flags.dryRun ? "Would approve" : "Approved now"}:\n${describe(unapproved)}`);
    if (!flags.dryRun) terminal.note("`asylum trust --revoke` withdraws the approvals.");
  } else if (approved.length === 0) {
    terminal.print("Nothing in this project's config needs approval.");
  }
};
