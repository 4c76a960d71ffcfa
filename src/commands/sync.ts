import { selectProject } from "../branches/select.ts";
import { REMOTE, syncBranches } from "../branches/sync.ts";
import { BranchView } from "../branches/view.ts";
import { sweepGuard } from "../guard/guard.ts";
import { UsageError } from "../host/errors.ts";
import { inline, plural, printableLine, shellQuote } from "../host/text.ts";
import { checkoutOf, suggest } from "../project/identity.ts";
import type { Command } from "./command.ts";

export const run: Command = async ({ flags }, host) => {
  const { dryRun = false } = flags;
  if (flags.branch === undefined) {
    throw new UsageError(
      "`sync` brings your branches into a branch sandbox, and none was named.",
      "Run `asylum -b NAME sync`. `asylum ls` lists the names.",
    );
  }
  const project = await selectProject(host, flags, { create: false });
  // Host git is about to run in the checkout, where another sandbox may be at work.
  await sweepGuard(host, checkoutOf(project), { final: false });
  using view = await BranchView.open(host, project);
  const { changed, deleted, commits, lfsFiles, toMerge } = await syncBranches(view, { dryRun });

  const listed = (names: string[]) =>
    inline(names.map((name) => printableLine(`${REMOTE}/${name}`)), 10);
  const lines = [
    changed.length === 0
      ? `${flags.branch} has your branches as they are now.`
      : `${dryRun ? "Would bring" : "Brought"} ${listed(changed)} into ${flags.branch}, ` +
        `with ${plural(commits, "new commit")}.`,
  ];
  if (lfsFiles) lines.push(`Copied ${plural(lfsFiles, "Git LFS file")} to it.`);
  if (deleted.length > 0) {
    lines.push(
      `${dryRun ? "Would remove" : "Removed"} ${listed(deleted)}, which you no longer have.`,
    );
  }
  if (toMerge) {
    const merge = `run git merge --no-edit ${shellQuote(`${REMOTE}/${toMerge}`)}`;
    lines.push(
      `Its own branch is as it was. Ask the agent to merge ${listed([toMerge])}, or run ` +
        `${suggest(project, merge)}.`,
    );
  }
  host.terminal.note(lines.join("\n"));
};
