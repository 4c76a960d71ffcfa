// Readies the sandbox's own dependency folders before a session's command.

import type { Variables } from "../host/host.ts";
import { activeEnvironment, prepareEnvironments } from "../onboarding/environments.ts";
import { onboard } from "../onboarding/onboarding.ts";
import type { SandboxRecord } from "../session/record.ts";
import type { Mode } from "../session/sessions.ts";
import { type SandboxHandle, sessionEnvironment } from "./run.ts";
import { warnOfShadows } from "./shadows.ts";

/** Returns the variables with which the session uses them. */
export async function setUpDependencies(
  launch: SandboxHandle,
  record: SandboxRecord,
  mode: Mode,
): Promise<Variables> {
  const { plan: running } = record;
  warnOfShadows(launch, record);
  const active = activeEnvironment(launch, running);
  // Root's files must not end up among the user's, so this runs as the user in any mode.
  const asUser = {
    ...launch,
    variables: sessionEnvironment(launch, launch.sandbox, running, "run"),
  };
  await prepareEnvironments(asUser, record);
  await onboard({ ...asUser, running, active });
  return active && mode !== "admin" ? { VIRTUAL_ENV: active } : {};
}
