import { keysIn } from "../agents/catalog.ts";
import { describeSwitches } from "../bridge/switches.ts";
import { exportDotenv } from "../config/env/dotenv/export.ts";
import { variableNames } from "../config/env/variables.ts";
import { loadConfig } from "../config/load.ts";
import { unapprovedKeys } from "../config/trust/trust.ts";
import { namedTokens } from "../credentials/host-tokens.ts";
import { UsageError } from "../host/errors.ts";
import { shellQuote, table } from "../host/text.ts";
import { describeOverrides, describePlan } from "../plan/describe.ts";
import { type LaunchRequest, planLaunch } from "./context.ts";
import { commandOf, type SessionSpec, switchesOf } from "./run.ts";

/** Prints what a launch would do, with no call to an engine and without any variable's value. */
export async function printPlan(request: LaunchRequest, spec: SessionSpec): Promise<number> {
  const { host, project, flags } = request;
  const loaded = await loadConfig(host, project, flags);
  const launch = await planLaunch(request, loaded);
  const dotenv = await exportDotenv(host, loaded, launch.packages);
  const names = [
    ...Object.keys(keysIn(host.env, launch.agent)),
    ...variableNames(loaded.config, dotenv),
    ...Object.keys(namedTokens(host, loaded.config)),
  ];
  const { describeHeld, wouldHold } = await import("../credentials/describe.ts");
  const held = await wouldHold(host, launch, names);
  const notices = [
    ...launch.notices,
    ...launch.shadows.notices,
    ...launch.versionNotices,
    dotenv.notice,
  ];
  for (const notice of notices.filter(Boolean)) host.terminal.warn(notice);
  host.terminal.print(table([
    ["command", commandOf(launch, spec).map(shellQuote).join(" ")],
    ["folder", launch.cwd],
    ["variables", [...new Set(names)].sort().join(", ") || "none"],
    ...held.map((one) => ["credential", one.problem ?? describeHeld(one)]),
    ...Object.entries(launch.config.versions).map((pin) => ["version", pin.join(" ")]),
    ["host", describeSwitches(switchesOf(launch, launch.plan, spec.mode)).join(", ") || "nothing"],
    ...describePlan(launch.plan, launch.traits),
    ...describeOverrides(launch.config.checkpoints),
  ]));

  const unapproved = await unapprovedKeys(host, loaded);
  if (unapproved.length === 0) return 0;
  throw new UsageError(
    `This plan needs your approval for: ${unapproved.join(", ")}.`,
    "Run `asylum trust` to see and approve that.",
  );
}
