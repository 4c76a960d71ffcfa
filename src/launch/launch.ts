// The start of a launch: as little as it takes to get the engine's client under way. The rest of
// asylum loads, and makes its checks, while that starts.

import type { Flags } from "../cli/args.ts";
import type { Host } from "../host/host.ts";
import { selectProject } from "../branches/select.ts";
import { sandboxFile } from "../session/record.ts";
import { Client, seatIn } from "../session/client.ts";
import { hasLaunchers, Session } from "../session/sessions.ts";
import type { Purpose } from "../session/visit.ts";

export async function launch(host: Host, flags: Flags, purpose: Purpose): Promise<number> {
  const project = await selectProject(host, flags, { create: true });
  if (flags.dryRun) {
    return await (await import("./dry-run.ts")).printPlan(host, project, flags, purpose);
  }
  if (!hasLaunchers(project)) await (await import("../session/teardown.ts")).recover(host, project);

  const likely = sandboxFile(project).read();
  const session = await Session.open(host, project, purpose.mode);
  const client = likely?.state === "running"
    ? Client.attached(seatIn(host, likely, session))
    : undefined;
  return await (await import("../session/visit.ts")).visit(
    { host, flags, project, session, client },
    purpose,
  );
}
