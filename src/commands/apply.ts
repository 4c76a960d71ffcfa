import { type Applied, applyBranch, trackingName } from "../branches/apply.ts";
import { selectProject } from "../branches/select.ts";
import { BranchView } from "../branches/view.ts";
import { sweepGuard } from "../guard/guard.ts";
import { hostRunLines } from "../guard/names.ts";
import { Failure } from "../host/errors.ts";
import { plural, printableLine, shellQuote, shortList } from "../host/text.ts";
import { checkoutOf, suggest } from "../project/identity.ts";
import type { Command } from "./command.ts";

export const run: Command = async ({ args: [name = ""], flags }, host) => {
  const { terminal } = host;
  const project = await selectProject(host, { branch: name }, { create: false });
  // Host git is about to run in the checkout, where another sandbox may be at work.
  await sweepGuard(host, checkoutOf(project), { final: false });
  using view = await BranchView.open(host, project);
  const applied = await applyBranch(view, { dryRun: flags.dryRun === true });

  if (applied.outcome !== "diverged") terminal.note(describe(applied, name, flags.dryRun));
  const hostRun = hostRunLines(applied.paths);
  if (hostRun.length > 0) terminal.warn(hostRun.map((line) => line.trim()).join("\n"));
  const others = await view.unappliedRefs(applied.tip);
  if (others.length > 0) {
    terminal.warn(
      `Not brought in: the commits of ${printableLine(others.join(", "))}. ` +
        `Merge them into ${name} in ${suggest(project, "shell")}, then apply again.`,
    );
  }
  const uncommitted = (await view.uncommitted()).map(printableLine);
  if (uncommitted.length > 0) {
    const heading = `Still uncommitted in the sandbox, and so not brought in:`;
    terminal.warn([heading, ...shortList(uncommitted, 10)].join("\n"));
  }
  if (applied.outcome !== "diverged") return;
  const tracking = shellQuote(trackingName(name));
  throw new Failure(
    `Your branch ${name} has commits that the sandbox's lacks, so it was left as it is.`,
    flags.dryRun
      ? `Without --dry-run, the sandbox's commits are brought in as ${tracking}.`
      : `The sandbox's commits are in ${tracking}: on ${name}, run \`git merge ${tracking}\`.`,
  );
};

function describe({ outcome, commits }: Applied, name: string, dryRun?: boolean): string {
  const brought = `${dryRun ? "Would bring" : "Brought"} in ${plural(commits, "commit")}`;
  const tracking = shellQuote(trackingName(name));
  if (outcome === "nothing") return `${name} has no new commits.`;
  if (outcome === "checked-out") {
    return `${brought} as ${tracking}, since ${name} is checked out. ` +
      `There, run \`git merge --ff-only ${tracking}\`.`;
  }
  return `${brought} ${outcome === "created" ? "as" : "on"} branch ${name}. ` +
    `\`git merge ${shellQuote(name)}\` merges it.`;
}
