import type { Config, CredentialMode, CustomAgent } from "../config/settings.ts";
import { UsageError } from "../host/errors.ts";
import type { Host, Variables } from "../host/host.ts";
import { join } from "../host/paths.ts";
import type { Agent } from "./agent.ts";
import { claude } from "./claude.ts";
import { codex } from "./codex.ts";
import { gemini } from "./gemini.ts";

export const BUILT_IN_AGENTS: Agent[] = [claude, gemini, codex];

export function allAgents(config: Config): Agent[] {
  const builtIn = BUILT_IN_AGENTS.filter(({ name }) => !Object.hasOwn(config.agents, name));
  return [...builtIn, ...Object.entries(config.agents).map(([name, spec]) => custom(name, spec))];
}

export function chosenAgent(config: Config): Agent {
  const agent = allAgents(config).find(({ name }) => name === config.agent);
  if (agent) return agent;
  throw new UsageError(`There is no agent "${config.agent}".`, "Define it under `agents`.");
}

/**
 * Sandboxes under `credentials: outside` have folders of their own. A login could not be covered in
 * a shared one: a mount over a file falls off when another sandbox replaces that file.
 */
export function configHome({ stateDir }: Pick<Host, "stateDir">, mode: CredentialMode): string {
  return mode === "outside" ? join(stateDir, "brokered") : stateDir;
}

/** The real logins are in the one for `inside`. */
export function agentFolder(
  host: Pick<Host, "stateDir">,
  agent: Agent,
  mode: CredentialMode = "inside",
): string {
  return join(configHome(host, mode), "agents", agent.name);
}

/** The agent's own key variables, as far as `env` has them. */
export function keysIn(env: Variables, agent: Agent): Variables {
  return Object.fromEntries(Object.entries(env).filter(([name]) => agent.keys.includes(name)));
}

function custom(name: string, { command, resume, config }: CustomAgent): Agent {
  return {
    name,
    mountPoint: () => config,
    hostConfig: () => ({ folder: config }),
    keys: [],
    hosts: [],
    command({ args, mayResume, hasRunBefore }) {
      const resumes = mayResume && hasRunBefore && resume.length > 0;
      return { argv: [...command, ...resumes ? resume : [], ...args], resumes };
    },
  };
}
