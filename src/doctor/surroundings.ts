// What the project uses of the host and the sandbox goes without. A launch says these only once.

import { type Finding, warn } from "../host/finding.ts";
import type { Variables } from "../host/host.ts";
import type { PlannedLaunch } from "../launch/context.ts";
import { fixOf, outsidePaths } from "../launch/outside-paths.ts";
import { policyInForce, registriesOf } from "../launch/registries.ts";

export function checkLinks(launch: PlannedLaunch): Finding[] {
  return outsidePaths(launch).map((path) =>
    warn(
      "links",
      `The sandbox does not have where this leads: ${path.what}.`,
      `Check that a sandbox did not write it. If it is yours, ${fixOf(path)}.`,
    )
  );
}

export async function checkRegistries(launch: PlannedLaunch, own: Variables): Promise<Finding[]> {
  const { notices } = await registriesOf(launch, own, policyInForce(launch));
  return notices.map(({ detail, fix }) => warn("registries", detail, fix));
}
