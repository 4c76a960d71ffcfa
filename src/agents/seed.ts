// Fills each folder that sandboxes mount for an agent, once. The code that copies loads only then.

import * as v from "valibot";
import type { CredentialMode } from "../config/settings.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { abbreviateHome } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { tellUserOnce } from "../project/tell-once.ts";
import type { Agent } from "./agent.ts";
import { agentFolder, BUILT_IN_AGENTS } from "./catalog.ts";

/** The marker is outside the agent's folder, so the sandbox cannot delete it for a new copy. */
function seededFile(host: Host, agent: Agent, mode: CredentialMode) {
  return new StateFile(`${agentFolder(host, agent, mode)}.seeded.json`, 1, v.object({}));
}

export function isSeeded(host: Host, agent: Agent, mode: CredentialMode = "inside"): boolean {
  return lstat(seededFile(host, agent, mode).path) !== undefined;
}

async function once(
  host: Host,
  agent: Agent,
  mode: CredentialMode,
  fill: () => Promise<void> | void,
) {
  if (isSeeded(host, agent, mode)) return;
  using _lock = await lock(`${agentFolder(host, agent, mode)}.lock`);
  if (isSeeded(host, agent, mode)) return;
  await fill();
  seededFile(host, agent, mode).write({});
}

/** From the user's own config, into the folder that holds the real logins. */
export function seedConfig(host: Host, agent: Agent): Promise<void> {
  return once(host, agent, "inside", async () => {
    (await import("./host-config.ts")).copyHostConfig(host, agent);
  });
}

/**
 * For each launch under `credentials: outside`, before anything runs inside. `chosen` is the agent
 * that the session starts, if it starts one.
 */
export async function seedBrokeredFolders(
  host: Host,
  agents: Agent[],
  chosen?: Agent,
): Promise<void> {
  const builtIn = agents.filter((agent) => BUILT_IN_AGENTS.includes(agent));
  // All of them first, since one agent's key may be in another's files.
  for (const agent of builtIn) await seedConfig(host, agent);
  for (const agent of builtIn) {
    await once(host, agent, "outside", async () => {
      (await import("./brokered-config.ts")).copyWithoutKeys(host, agent);
    });
  }
  if (!chosen?.mountPoint(host.home) || BUILT_IN_AGENTS.includes(chosen)) return;
  const folder = abbreviateHome(host.home, agentFolder(host, chosen, "outside"));
  tellUserOnce(
    host,
    `brokered folder of ${chosen.name}`,
    `Under \`credentials: outside\`, ${chosen.name}'s config folder starts empty, since asylum ` +
      `cannot tell its login from its settings. Copy what it needs into ${folder}, and name ` +
      "its key under `credentials.hosts`.",
  );
}
