// Decides what a session holds of its tokens, by the sandbox that it has got.

import type { Sandbox } from "../backends/backend.ts";
import { noteHeld } from "../credentials/held.ts";
import { keyNames } from "../credentials/keys.ts";
import type { SandboxRecord } from "../session/record.ts";
import type { LaunchContext } from "./context.ts";

/** Returns the context whose variables may enter the sandbox. The caller holds the sandbox's lock. */
export async function placeCredentials(
  context: LaunchContext,
  record: SandboxRecord,
  sandbox: Sandbox,
): Promise<LaunchContext> {
  const { project, config, variables } = context;
  const routes = record.plan.credentials;
  if (routes) {
    return await (await import("./brokered.ts")).keepTokensOutside(
      context,
      record,
      routes,
      sandbox,
    );
  }
  const names = keyNames(
    Object.keys(variables).filter((name) => variables[name]),
    config.credentials,
  );
  noteHeld(project, record.startedAt, names.map((name) => ({ name, origins: [] })));
  return context;
}
