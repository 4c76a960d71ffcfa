// The steps of a launch that come before the engine.

import type { Flags } from "../cli/args.ts";
import { loadConfig } from "../config/load.ts";
import { unapprovedKeys } from "../config/trust/trust.ts";
import { expander, sessionVariables } from "../config/env/variables.ts";
import type { Host } from "../host/host.ts";
import { selectProject } from "../branches/select.ts";
import { refuseUnsafeJoin } from "../launch/start-or-join.ts";
import { formIntent, type Intent } from "../launch/context.ts";
import { sandboxFile } from "../session/record.ts";
import { hasSessions } from "../session/sessions.ts";
import { fail, failed, type Finding, ok } from "../host/finding.ts";

/** With as much as could be had before a step failed. */
interface Rehearsal {
  finding: Finding;
  intent?: Intent;
  variables?: Record<string, string>;
}

export async function rehearse(host: Host, flags: Flags): Promise<Rehearsal> {
  let step = "project", intent: Intent | undefined;
  try {
    const project = await selectProject(host, flags, { create: false });
    step = "config";
    const loaded = await loadConfig(host, project, flags);
    intent = await formIntent(host, project, flags, loaded);
    const unapproved = await unapprovedKeys(host, project, loaded);
    if (unapproved.length > 0) {
      const detail = `These need your approval: ${unapproved.join(", ")}.`;
      return { intent, finding: fail(step, detail, "Run `asylum trust`.") };
    }
    const variables = await sessionVariables(host, project, loaded);
    await expander(host, project, loaded);
    const files = loaded.files.map(({ name }) => name);
    const detail = files.length > 0
      ? `Valid: ${files.join(", ")}.`
      : "There is none: the defaults apply.";
    return { intent, variables, finding: ok(step, detail) };
  } catch (error) {
    return { intent, finding: failed(step, error) };
  }
}

export function checkRunning(intent: Intent): Finding[] {
  const sandbox = sandboxFile(intent.project).read();

  if (sandbox?.state !== "running" || !hasSessions(intent.project)) return [];
  refuseUnsafeJoin(intent, sandbox);
  return [ok("sandbox", "It is running, and a launch would join it.")];
}
