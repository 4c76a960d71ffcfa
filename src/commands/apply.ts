import { type Applied, applyBranch, trackingName } from "../branches/apply.ts";
import { selectProject } from "../branches/select.ts";
import { unsavedIn } from "../branches/unsaved.ts";
import { BranchView } from "../branches/view.ts";
import { sweepGuard } from "../guard/guard.ts";
import { hostRunLines } from "../guard/names.ts";
import { Failure } from "../host/errors.ts";
import { inline, plural, printableLine, shellQuote } from "../host/text.ts";
import { checkoutOf, type Project, suggest } from "../project/identity.ts";
import type { Command } from "./command.ts";

export const run: Command = async ({ args: [name = ""], flags }, host) => {
  const { terminal } = host;
  const { yes, dryRun = false } = flags;
  const project = await selectProject(host, { branch: name, yes, dryRun }, { create: false });
  // Host git is about to run in the checkout, where another sandbox may be at work.
  await sweepGuard(host, checkoutOf(project), { final: false });
  using view = await BranchView.open(host, project);
  const applied = await applyBranch(view, { dryRun });

  const isRefused = applied.outcome === "diverged" || applied.outcome === "rewritten";
  if (!isRefused) terminal.note(describe(applied, name, dryRun));
  const { brought, lacking } = applied.lfs;
  if (brought > 0) {
    terminal.note(
      `${dryRun ? "Would copy" : "Copied"} ${plural(brought, "Git LFS file")} to your repository.`,
    );
  }
  if (lacking.length > 0) {
    terminal.warn(
      `Neither you nor the clone has the Git LFS content of ${
        inline(lacking.map(printableLine), 10)
      }.\nIf your server has it, git fetches it from there. Otherwise run ` +
        `${suggest(project, "run git add --renormalize .")}, then apply again.`,
    );
  }
  const hostRun = hostRunLines(applied.paths);
  if (hostRun.length > 0) terminal.warn(hostRun.map((line) => line.trim()).join("\n"));
  const left = Map.groupBy(await unsavedIn(view, applied.tip), ({ remedy }) => remedy);
  for (const [remedy, work] of left) {
    terminal.warn(
      `${["Not brought in:", ...work.map(({ what }) => what)].join("\n- ")}\n${remedy}`,
    );
  }
  if (isRefused) throw refusal(applied, project, name, dryRun);
};

function refusal({ outcome }: Applied, project: Project, name: string, dryRun?: boolean): Failure {
  const tracking = shellQuote(trackingName(name));
  const [cause, advice] = outcome === "rewritten"
    ? [
      `The sandbox rewrote commits that your branch ${name} has, as a rebase does,`,
      `To replace it and switch to it, run \`git checkout -B ${
        shellQuote(name)
      } ${tracking} --no-track\`.`,
    ]
    : [
      `Your branch ${name} has commits that the sandbox's lacks,`,
      `On ${name}, run \`git merge ${tracking}\`, or ${suggest(project, "sync")} to merge inside.`,
    ];
  return new Failure(
    `${cause} so it was left as it is.`,
    dryRun
      ? `Without --dry-run, the sandbox's commits are brought in as ${tracking}.`
      : `The sandbox's commits are in ${tracking}. ${advice}`,
  );
}

function describe({ outcome, commits }: Applied, name: string, dryRun?: boolean): string {
  const brought = `${dryRun ? "Would bring" : "Brought"} in ${plural(commits, "commit")}`;
  const tracking = shellQuote(trackingName(name));
  if (outcome === "nothing") return `${name} has no new commits.`;
  if (outcome === "checked-out") {
    return `${brought} as ${tracking}, since ${name} is checked out. ` +
      `There, run \`git merge --ff-only ${tracking}\`.`;
  }
  return `${brought} ${outcome === "created" ? "as" : "on"} branch ${name}. ` +
    `\`git merge ${shellQuote(name)}\` merges it. If that conflicts, ` +
    `\`asylum -b ${shellQuote(name)} sync\` lets the agent do the merge.`;
}
