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

const MAX_SHOWN = 20;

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

/** Prints what has not been shown yet. */
export function reportGuard(host: Host, project: Project): void {
  const reports = list(guardPath(project, "unread")).filter(({ name }) => name.endsWith(".json"));
  const findings = reports.flatMap(({ name }) => claim(project, name));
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

function describe(host: Host, project: Project, outcome: Finding["outcome"], group: Finding[]) {
  const short = (path: string) =>
    isWithin(project.root, path)
      ? below(project.root, path) || "."
      : abbreviateHome(host.home, path);
  const lines = [...new Set(group.map(({ path, what }) => `${short(path)}: ${what}`))]
    // Nearest the top first, so that a flood of files further down cannot push those out.
    .sort((a, b) => depth(a) - depth(b));
  const shown = lines.slice(0, MAX_SHOWN).map((line) => `  ${printableLine(line.slice(0, 400))}`);
  if (lines.length > MAX_SHOWN) {
    shown.push(
      `  and ${lines.length - MAX_SHOWN} more: see ${short(guardPath(project, "reports"))}`,
    );
  }
  const quarantine = guardPath(project, "aside");
  const stores = new Set(
    group.flatMap(({ kept }) =>
      kept && isWithin(quarantine, kept) ? below(quarantine, kept).split("/", 1) : []
    ),
  );
  const advice = [...stores].map((name) =>
    `The sandbox's versions are in ${short(quarantine)}/${name}`
  );
  if (stores.size > 0) advice.push("If one is yours, copy it back while no sandbox runs here.");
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
