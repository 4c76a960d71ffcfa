// Readies a session in a sandbox under `credentials: outside`: its tokens go to the broker, and
// placeholders take their place.

import { allAgents } from "../agents/catalog.ts";
import { seedBrokeredFolders } from "../agents/seed.ts";
import type { Sandbox } from "../backends/backend.ts";
import { sessionSecrets } from "../config/env/variables.ts";
import type { Grant } from "../credentials/grant.ts";
import { noteHeld } from "../credentials/held.ts";
import { concealLogins } from "../credentials/logins/logins.ts";
import { placeholdersOf } from "../credentials/placeholder.ts";
import { routesOf, unroutedAddresses } from "../credentials/routes.ts";
import { concealVariables } from "../credentials/variables.ts";
import { wordAdvice } from "../host/finding.ts";
import type { Variables } from "../host/host.ts";
import { hasBroker, PROXY_VARIABLE } from "../network/policy.ts";
import type { Routes } from "../plan/plan.ts";
import { tellOnce } from "../project/tell-once.ts";
import type { SandboxRecord } from "../session/record.ts";
import type { LaunchContext } from "./context.ts";

/** `running` are the routes that the sandbox started with. The caller holds the sandbox's lock. */
export async function keepTokensOutside(
  context: LaunchContext,
  { plan, startedAt }: SandboxRecord,
  running: Routes,
  sandbox: Sandbox,
): Promise<LaunchContext> {
  const { host, project, config, loaded } = context;
  // This terminal's key is not for another terminal's base URL.
  const own = routesOf(config, host.env);
  const routes = { ...running, variables: { ...running.variables, ...own.variables } };
  const placeholders = await placeholdersOf(host);
  const sources = { values: [await sessionSecrets(host, loaded), host.env], env: config.env };
  const session = await concealVariables(context.variables, sources, routes, placeholders);
  const ownKeys = await concealVariables(context.ownKeys, sources, routes, placeholders);
  await seedBrokeredFolders(host, allAgents(config), context.agent);
  const logins = await concealLogins(host, routes, placeholders);

  const grants = [...session.grants, ...ownKeys.grants, ...logins];
  if (hasBroker(plan) && grants.length > 0) await sandbox.grant(grants);
  noteHeld(project, startedAt, grants.filter(({ isGuard }) => !isGuard));
  warnOfLateHosts(context, grants, running);
  const unrouted = unroutedAddresses(context.variables, routes, config);
  tellOnce(host, project, "unrouted addresses", unrouted.map(wordAdvice).join("\n"));
  const variables = hasBroker(plan)
    ? withoutProxies(context, session.variables)
    : session.variables;
  return { ...context, credentials: "outside", variables, ownKeys: ownKeys.variables };
}

/** With another proxy, requests would go round the broker, and carry only placeholders. */
function withoutProxies({ host, project }: LaunchContext, variables: Variables): Variables {
  const names = Object.keys(variables).filter((name) => PROXY_VARIABLE.test(name));
  const notice = `Under \`credentials: outside\` the broker is the sandbox's proxy, so it goes ` +
    `without your ${names.join(" and ")}.\nThe broker uses the host's own proxy variables.`;
  tellOnce(host, project, "own proxy", names.length > 0 ? notice : "");
  return Object.fromEntries(Object.entries(variables).filter(([name]) => !names.includes(name)));
}

/** A broker's hosts are fixed at its start, when its certificate is made. */
function warnOfLateHosts({ host }: LaunchContext, grants: Grant[], running: Routes): void {
  for (const { name, origins } of grants) {
    for (const origin of origins.filter((origin) => !running.origins.includes(origin))) {
      host.terminal.warnOnce(
        `The sandbox started without ${origin}, which gets only a placeholder for ${name} until ` +
          "the sandbox's sessions have ended.",
      );
    }
  }
}
