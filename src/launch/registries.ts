// Brings the addresses of the user's package registries into a launch.

import type { Variables } from "../host/host.ts";
import { type Policy, policyOf } from "../network/policy.ts";
import { registryFiles } from "../network/registries/files.ts";
import { registryVariables } from "../network/registries/variables.ts";
import { runningRecord } from "../session/record.ts";
import type { PlannedLaunch } from "./context.ts";

/** The files for a sandbox that starts, and what is left out of them and of the variables. */
export async function registriesOf(launch: PlannedLaunch, own: Variables, policy: Policy) {
  const { host, plan } = launch;
  const { files, notices } = await registryFiles(host, plan, policy, own);
  return {
    files,
    notices: [...notices, ...registryVariables(host.env, own, () => policy).notices],
  };
}

export function sessionRegistries(launch: PlannedLaunch, own: Variables): Variables {
  return registryVariables(launch.host.env, own, () => policyInForce(launch)).variables;
}

export function policyInForce({ project, plan }: PlannedLaunch): Policy {
  const record = runningRecord(project);
  return record ? policyOf(record) : plan.network;
}
