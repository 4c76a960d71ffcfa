import type { Flags } from "../cli/args.ts";
import { shortPath } from "../guard/findings.ts";
import { reportGuard, sweepGuard } from "../guard/guard.ts";
import { describeRestore } from "../guard/preview.ts";
import { planRestore, type Step } from "../guard/restore-plan.ts";
import { restore } from "../guard/restore.ts";
import { listQuarantines, type Quarantine, type Taken, takenIn } from "../guard/taken.ts";
import { hideTokens, hideTokensIn } from "../guard/tokens.ts";
import { Failure, UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { abbreviateHome, basename, join } from "../host/paths.ts";
import { confirm } from "../host/prompts.ts";
import { ageOf, printableLine } from "../host/text.ts";
import type { Project } from "../project/identity.ts";
import type { Command } from "./command.ts";
import { projectToReview } from "./review-target.ts";

const NOTHING = "The guard has moved nothing aside in this project.";

export const run: Command = async ({ subcommand, args: [id], flags }, host) => {
  if (flags.branch !== undefined) {
    throw new UsageError(
      "The guard moves nothing in a branch sandbox, since your git never runs in its clone.",
      "Leave out -b to see what it moved in your checkout.",
    );
  }
  const project = await projectToReview(host, flags);
  if (subcommand === "restore") return await showAndRestore(host, project, id, flags);
  await list(host, project, flags);
};

async function list(host: Host, project: Project, { json }: Flags): Promise<void> {
  const { terminal } = host;
  const all = [];
  for (const quarantine of listQuarantines(project)) {
    const { id, time, folder } = quarantine;
    const steps = await planRestore(host, await takenIn(host, quarantine));
    all.push({ id, time, folder, items: steps.map(listed) });
  }
  if (json) return terminal.printJson(all);
  if (all.length === 0) return terminal.note(NOTHING);
  for (const { id, time, items } of all) {
    const lines = items.map(({ id, path, what, key, value, inPlace }) =>
      `  ${id}  ${shortPath(host, project, path)}${inPlace ? " (back in place)" : ""}: ` +
      (key === null ? what : `${key} = ${value}`)
    );
    const heading = `${id}  ${time.toISOString().replace(".000", "")}, ${ageOf(time)} ago`;
    terminal.print([heading, ...lines].map(printableLine).join("\n"));
  }
  terminal.note("`asylum guard restore ID` shows a group or a single line, and puts it back.");
}

/** An item of `guard ls --json`. Keys are added, never taken away. */
function listed({ taken, action }: Step) {
  const { id, kind, path, kept } = taken;
  const [key, value] = taken.kind === "setting" ? hideTokensIn(taken.setting) : [null, null];
  const what = kind === "file" ? hideTokens(taken.what) : null;
  return { id, kind, path, what, key, value, kept, inPlace: action === "in place" };
}

async function showAndRestore(host: Host, project: Project, id: string | undefined, flags: Flags) {
  const { terminal } = host;
  const short = (path: string) => shortPath(host, project, path);
  const quarantines = listQuarantines(project);
  if (quarantines.length === 0 && id === undefined) return terminal.note(NOTHING);
  const { quarantine, chosen } = await choose(host, quarantines, id);
  const name = id ?? quarantine.id;

  // A value that a running sandbox has planted since must not count as the user's later one.
  if (!flags.dryRun) await sweep(host, project);
  const steps = await planRestore(host, chosen);
  const lines = describeRestore(steps, short);
  const withReason = (action: string) =>
    steps.flatMap((step) => {
      if (step.action !== action || !("reason" in step)) return [];
      const { taken, reason } = step;
      const key = taken.kind === "setting" ? `${hideTokens(taken.setting[0])}: ` : "";
      return printableLine(`  ${taken.id}  ${short(taken.path)}: ${key}${reason}`);
    });
  const [outdated, failed] = [withReason("outdated"), withReason("blocked")];
  if (lines.length > 0) terminal.print(lines.join("\n"));
  if (outdated.length > 0) terminal.note(["These stay as they are now:", ...outdated].join("\n"));
  if (steps.every(({ action }) => action === "in place")) {
    terminal.note(`Nothing to restore: ${name} is back in place already.`);
  }

  if (lines.length > 0 && !flags.dryRun) {
    // The newest may be a moment old and the sandbox's doing, so --yes needs to be told which.
    if (!(flags.yes && id !== undefined) && !await ask(host, name)) return 1;
    const { copies, failures } = await restore(host, project, quarantine, steps);
    failed.push(...failures.map(([path, cause]) => printableLine(`  ${short(path)}: ${cause}`)));
    const folder = abbreviateHome(host.home, join(quarantine.folder, "replaced"));
    const copied = copies.length > 0 ? ` The files as they were just now are in ${folder}` : "";
    terminal.note(`${failed.length > 0 ? "Partly restored" : "Restored"}.${copied}`);
    // A restored include makes git obey one more file that the sandbox can write.
    await sweep(host, project);
  }
  if (failed.length === 0) return;
  throw new Failure(
    ["These cannot be put back:", ...failed].join("\n"),
    "Clear the way and restore again. `asylum guard --json` says where each is kept.",
  );
}

async function choose(host: Host, quarantines: Quarantine[], typed: string | undefined) {
  const [name, number] = typed?.split(/(?=\.\d+$)/) ?? [];
  // Earlier releases printed the folder's name.
  const quarantine = quarantines
    .find(({ id, folder }) => typed === undefined || [id, basename(folder)].includes(name ?? ""));
  const all: Taken[] = quarantine ? await takenIn(host, quarantine) : [];
  const chosen = all.filter(({ id }) => number === undefined || id.endsWith(number));
  if (quarantine && chosen.length > 0) return { quarantine, chosen };
  throw new UsageError(
    `The guard has moved nothing aside under the ID "${printableLine(typed ?? "")}".`,
    quarantines.length > 0
      ? "`asylum guard` lists the IDs."
      : "It has nothing for this project. Run this in the project that the report was about.",
  );
}

async function ask({ terminal }: Host, id: string): Promise<boolean> {
  if (!terminal.canPrompt) {
    throw new UsageError(
      "Nothing was changed: there is no terminal to ask on.",
      `If all of that is yours, run \`asylum guard restore ${id} --yes\`.`,
    );
  }
  terminal.warn(
    "The sandbox may have written these. Your git will obey them, and any file they name.",
  );
  if (await confirm(terminal, "Put them back?")) return true;
  terminal.note("Nothing was changed.");
  return false;
}

async function sweep(host: Host, project: Project): Promise<void> {
  await sweepGuard(host, project, { final: false });
  reportGuard(host, project);
}
