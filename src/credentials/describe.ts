// Which credentials a sandbox has and where they are, for `status`, `doctor` and a dry run.

import { type Config, defaultConfig } from "../config/settings.ts";
import type { Host } from "../host/host.ts";
import { isGithubMount } from "../plan/mounts.ts";
import type { Plan } from "../plan/plan.ts";
import type { Project } from "../project/identity.ts";
import { type Held, readHeld } from "./held.ts";
import { keyNames } from "./keys.ts";
import { storedLogins } from "./logins/logins.ts";
import { routesOf } from "./routes.ts";

/** Of a sandbox that is running. */
export async function heldBy(host: Host, project: Project, plan: Plan, startedAt: string) {
  // A broker is given stored logins by a launch, but a mounted one is there as soon as it is made.
  return [...readHeld(project, startedAt), ...plan.credentials ? [] : await logins(host, plan)];
}

/** Of a launch whose session would have variables of these `names`. */
export async function wouldHold(
  host: Host,
  { plan, config }: { plan: Plan; config: Config },
  names: string[],
): Promise<(Held & { problem?: string; fix?: string })[]> {
  const keys = keyNames([...new Set(names)], config.credentials);
  return [
    ...keys.map((name) => ({ name, origins: plan.credentials?.variables[name] ?? [] })),
    ...await logins(host, plan),
  ];
}

export function describeHeld({ name, origins }: Held): string {
  const hosts = origins.map((origin) => origin.replace("https://", "")).join(", ");
  return hosts ? `${name} is outside, for ${hosts}` : `${name} is inside, where it can be read`;
}

async function logins(host: Host, plan: Plan) {
  if (plan.credentials) return await storedLogins(host, plan.credentials);
  const github = plan.mounts.some(isGithubMount);
  const stored = await storedLogins(host, { ...routesOf(defaultConfig(), {}), github });
  return stored.map(({ name }) => ({ name, origins: [] }));
}
