// Which credentials a launch would give the sandbox, and whether those outside can be used.

import { allAgents, keysIn } from "../agents/catalog.ts";
import { describeHeld, wouldHold } from "../credentials/describe.ts";
import { withHostTokens } from "../credentials/host-tokens.ts";
import { unroutedAddresses } from "../credentials/routes.ts";
import { type Finding, ok, warn } from "../host/finding.ts";
import type { Variables } from "../host/host.ts";
import type { PlannedLaunch } from "../launch/context.ts";
import { agentHosts, hostAndPort } from "../network/policy.ts";
import { isAllowed } from "../network/reach.ts";

const CHECK = "credentials";

export async function checkCredentials(launch: PlannedLaunch, own: Variables): Promise<Finding[]> {
  const { host, agent, config, plan: { credentials: routes } } = launch;
  const variables = await withHostTokens(host, config, { ...keysIn(host.env, agent), ...own });
  const names = Object.keys(variables).filter((name) => variables[name]);
  const held = (await wouldHold(host, launch, names)).map((one) => {
    const { name, origins, problem, fix = "Run `asylum login` for it." } = one;
    if (problem) return warn(CHECK, problem, fix);
    if (!isRefused(launch, origins)) return ok(CHECK, `${describeHeld(one)}.`);
    const address = hostAndPort(new URL(origins[0]!));
    const detail = `${name} is outside, and the allowlist refuses all of its hosts.`;
    return warn(CHECK, detail, `To use it, run \`asylum net allow ${address}\`.`);
  });
  if (!routes) return held;
  const unset = Object.keys(config.credentials.hosts).filter((name) => !names.includes(name));
  return [
    ...held,
    ...unset.map((name) =>
      warn(
        CHECK,
        `${name}, from credentials.hosts, has no value.`,
        `Export it, or run \`asylum secret set ${name}\`.`,
      )
    ),
    ...unroutedAddresses(variables, routes, config).map((its) => warn(CHECK, its.detail, its.fix)),
  ];
}

/** An agent's own hosts are allowed as soon as it starts. */
function isRefused({ host, config, plan: { network } }: PlannedLaunch, origins: string[]): boolean {
  const allow = [...network.allow, ...allAgents(config).flatMap((a) => agentHosts(a, host.env))];
  return network.mode === "allowlist" && origins.length > 0 &&
    !origins.some((origin) => isAllowed(allow, new URL(origin)));
}
