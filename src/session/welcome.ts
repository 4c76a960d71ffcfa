// What the user sees between the launch and the command.

import * as v from "valibot";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { warnOfHiddenHistory } from "../project/hidden.ts";
import { projectName } from "../project/identity.ts";
import type { Intent } from "../launch/context.ts";
import { runAside } from "./attach.ts";
import type { Seat } from "./client.ts";
import type { Mode } from "./sessions.ts";

/** Said when a sandbox starts, and not again to each terminal that joins it. */
export async function warnOfWeakSpots({ host, project, plan, notices }: Intent): Promise<void> {
  for (const notice of notices) host.terminal.warn(notice);
  if (plan.innerEngine) {
    const told = new StateFile(join(project.stateDir, "docker-notice.json"), 1, v.object({}));
    if (!told.read()) {
      host.terminal.warn(
        "Docker inside needs privileges that weaken the sandbox: a determined agent could " +
          "reach the host. For a database or a queue, `services` needs none.",
      );
      told.write({});
    }
  }
  if (plan.hide.length > 0) await warnOfHiddenHistory(host, project, plan.hide);
}

export async function runOnboarding(
  { host, project, config, flags, packages }: Intent,
  seat: Seat,
  variables: Record<string, string>,
): Promise<void> {
  if (flags.skipOnboarding || !config.features.onboarding || !config.onboarding.npm) return;
  const { onboard } = await import("../onboarding/onboarding.ts");
  await onboard(host, project, config, {
    yes: flags.yes,
    scan: packages,
    exec: (command, { cwd, quiet }) => runAside(seat, { command, cwd, variables }, quiet),
  });
}

export function showTitle(
  { host, project, config, agent }: Intent,
  mode: Mode,
): Disposable | undefined {
  const name = projectName(project) + (project.branch ? `:${project.branch.name}` : "");
  const words: Record<string, string> = { project: name, agent: agent.name, mode };
  const title = config.tabTitle.replace(/\{(project|agent|mode)\}/g, (_, key) => words[key] ?? "");
  return title ? host.terminal.title(title) : undefined;
}
