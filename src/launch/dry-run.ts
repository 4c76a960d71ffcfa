import type { Flags } from "../cli/args.ts";
import { keysIn } from "../agents/catalog.ts";
import { loadConfig } from "../config/load.ts";
import { unapprovedKeys } from "../config/trust/trust.ts";
import { variableNames } from "../config/env/variables.ts";
import { UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { shellQuote, table } from "../host/text.ts";
import type { Project } from "../project/identity.ts";
import { formIntent } from "./context.ts";
import type { Purpose } from "../session/visit.ts";
import { describePlan } from "../plan/describe.ts";
import { workingFolder } from "./environment.ts";

/** Prints what a launch would do, without the engine and without any variable's value. */
export async function printPlan(
  host: Host,
  project: Project,
  flags: Flags,
  purpose: Purpose,
): Promise<number> {
  const loaded = await loadConfig(host, project, flags);
  const intent = await formIntent(host, project, flags, loaded);
  const cwd = workingFolder(intent);
  const names = [
    ...Object.keys(keysIn(host.env, intent.agent)),
    ...await variableNames(host, project, loaded),
  ];
  for (const notice of intent.notices) host.terminal.warn(notice);
  host.terminal.print(table([
    ["command", purpose.command(intent, { cwd, variables: {} }).map(shellQuote).join(" ")],
    ["folder", cwd],
    ["variables", [...new Set(names)].sort().join(", ") || "none"],
    ...describePlan(intent.plan),
  ]));

  const unapproved = await unapprovedKeys(host, project, loaded);
  if (unapproved.length === 0) return 0;
  throw new UsageError(
    `This plan needs your approval for: ${unapproved.join(", ")}.`,
    "Run `asylum trust` to see and approve that.",
  );
}
