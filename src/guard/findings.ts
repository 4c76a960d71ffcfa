// What a sweep found, kept until a terminal has shown it: the last sweep often has none.

import * as v from "valibot";
import { ifExists, list, makePrivateFolder } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { abbreviateHome, below, isWithin } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { printableLine } from "../host/text.ts";
import type { Project } from "../project/identity.ts";
import { guardPath } from "./baseline.ts";

const Finding = v.object({
  /** `moved`: made harmless. `named`: left for the user to read. `stuck`: still dangerous. */
  outcome: v.picklist(["moved", "named", "stuck"]),
  path: v.string(),
  what: v.string(),
  /** Where the sandbox's version is now. */
  kept: v.optional(v.string()),
});
const Report = v.object({ findings: v.array(Finding) });

export type Finding = v.InferOutput<typeof Finding>;

const MAX_SHOWN = 40;
const MAX_LENGTH = 1500;

const HEADINGS = {
  stuck: "These may make git run code on this machine, and could not be made safe:",
  moved: "These appeared while the sandbox ran and could make git run code on this machine, " +
    "so they were taken out:",
  named: "These changed while the sandbox ran, and programs on this machine may run or obey " +
    "them. Look before they do:",
};

/** `sweep` names the sweep, and sorts by time. */
export function storeFindings(project: Project, sweep: string, findings: Finding[]): void {
  if (findings.length === 0) return;
  new StateFile(guardPath(project, "unread", `${sweep}.json`), 1, Report).write({ findings });
}

/** What a sweep found, whether or not it has been shown. None if its report is lost. */
export function findingsOf(project: Project, sweep: string): Finding[] {
  const read = (folder: string) =>
    new StateFile(guardPath(project, folder, `${sweep}.json`), 1, Report).read();
  return (read("unread") ?? read("reports"))?.findings ?? [];
}

/** The names of the sweeps that left a report or moved something, oldest first. */
export function sweepNames(project: Project): string[] {
  const names = ["unread", "reports", "aside"].flatMap((folder) => list(guardPath(project, folder)))
    .flatMap(({ name }) => name.match(/^(\d{8}T\d{6}Z-\w+)(\.json)?$/)?.[1] ?? []);
  return [...new Set(names)].sort();
}

/** What the user calls a sweep's quarantine. */
export function quarantineId(sweep: string): string {
  return sweep.replace(/.*-/, "");
}

/** A path as the guard prints it. */
export function shortPath(host: Host, { root }: Project, path: string): string {
  return isWithin(root, path) ? below(root, path) || "." : abbreviateHome(host.home, path);
}

/** Prints what has not been shown yet. */
export function reportGuard(host: Host, project: Project): void {
  const reports = list(guardPath(project, "unread")).filter(({ name }) => name.endsWith(".json"));
  const findings = reports.flatMap(({ name }) =>
    claim(project, name).map((finding) => ({ ...finding, sweep: name.replace(/\.json$/, "") }))
  );
  for (const outcome of ["moved", "named", "stuck"] as const) {
    const group = findings.filter((finding) => finding.outcome === outcome);
    if (group.length > 0) host.terminal.warn(describe(host, project, outcome, group));
  }
}

/** Takes a report by renaming it, so that only one of two terminals that ask at once shows it. */
function claim(project: Project, name: string): Finding[] {
  const shown = guardPath(project, "reports", name);
  makePrivateFolder(guardPath(project, "reports"));
  const won = ifExists(() => (Deno.renameSync(guardPath(project, "unread", name), shown), true));
  if (!won) return [];
  const what = "a report of the guard that is damaged, and may have named files to look at";
  return new StateFile(shown, 1, Report).read()?.findings ??
    [{ outcome: "named", path: shown, what }];
}

function describe(
  host: Host,
  project: Project,
  outcome: Finding["outcome"],
  group: (Finding & { sweep: string })[],
): string {
  const short = (path: string) => shortPath(host, project, path);
  const lines = [...new Set(group.map(({ path, what }) => `${short(path)}: ${what}`))]
    // Nearest the top first, so that a flood of files further down cannot push those out.
    .sort((a, b) => depth(a) - depth(b));
  const shown = lines.slice(0, MAX_SHOWN)
    .map((line) => `  ${printableLine(line.slice(0, MAX_LENGTH))}${line[MAX_LENGTH] ? "…" : ""}`);
  if (lines.length > MAX_SHOWN) shown.push(`  and ${lines.length - MAX_SHOWN} more`);

  const sweeps = [...new Set(group.map(({ sweep }) => sweep))];
  const advice = [];
  if (outcome === "moved") {
    // Any command reports for every project.
    const where = isWithin(project.root, host.cwd)
      ? ""
      : ` in ${printableLine(abbreviateHome(host.home, project.root))}`;
    const commands = sweeps.map((sweep) => `\`asylum guard restore ${quarantineId(sweep)}\``);
    advice.push(
      `\`asylum guard\`${where} lists them all in full.`,
      `If they are yours, ${commands.join(" or ")} shows them and puts them back.`,
    );
  } else if (lines.length > MAX_SHOWN) {
    const files = sweeps.map((sweep) => short(guardPath(project, "reports", `${sweep}.json`)));
    advice.push(`All of them are listed in ${files.join(" and ")}`);
  }
  if (outcome === "stuck") {
    advice.push(
      "Run no git in those repositories yet. Remove each cause (`sudo chown -R $USER FOLDER` for " +
        "what root owns), then run `asylum status` to check again.",
    );
  }
  return [HEADINGS[outcome], ...shown, ...advice].join("\n");
}

function depth(line: string): number {
  return line.split(": ", 1).join().split("/").length;
}
