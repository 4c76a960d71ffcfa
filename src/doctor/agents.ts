// Whether each agent can log in, and whether its MCP servers can work inside.

import type { Agent, McpServer } from "../agents/agent.ts";
import { agentFolder, allAgents, keysIn } from "../agents/catalog.ts";
import { isSeeded } from "../agents/seed.ts";
import type { Installation } from "../backends/backend.ts";
import { realPath } from "../host/files.ts";
import { type Finding, ok, warn } from "../host/finding.ts";
import type { Host } from "../host/host.ts";
import { dirname } from "../host/paths.ts";
import type { PlannedLaunch } from "../launch/context.ts";
import { needsLookUp, troubleOf } from "./mcp.ts";

/** The sandboxes' copy, or before the first launch those that it will be copied from. */
function configFolders(host: Host, agent: Agent): string[] {
  const { folder, files = [] } = isSeeded(host, agent) ? {} : agent.hostConfig(host);
  const originals = [...folder ? [folder] : [], ...files.map(dirname)];
  return [agentFolder(host, agent), ...originals.flatMap((path) => realPath(path) ?? [])];
}

export function checkLogins({ host, config }: PlannedLaunch, variables: Record<string, string>) {
  return allAgents(config).flatMap((agent): Finding[] => {
    const { name, login } = agent;
    if (!login) return [];
    const keys = { ...keysIn(host.env, agent), ...variables };
    return configFolders(host, agent).some((folder) => login.isDone(folder, keys))
      ? [ok("login", `${name} has a login or a key.`)]
      : [warn("login", `${name} is not logged in.`, login.help)];
  });
}

async function serversOf({ host, project }: PlannedLaunch, agent: Agent): Promise<McpServer[]> {
  const found = configFolders(host, agent).map((folder) =>
    agent.mcpServers?.(folder, project.root)
  );
  const servers = (await Promise.all(found)).flatMap((servers) => servers ?? []);
  return [...new Map(servers.map((server) => [server.name, server])).values()];
}

export async function checkMcpServers(
  launch: PlannedLaunch,
  installation?: Installation,
): Promise<Finding[]> {
  const { config, plan } = launch;
  const servers = (await Promise.all(
    allAgents(config).map(async (agent) =>
      (await serversOf(launch, agent)).map((server) => ({ ...server, agent: agent.name }))
    ),
  )).flat();
  const commands = servers.flatMap(({ command }) => command ?? []).filter((c) =>
    needsLookUp(plan, c)
  );
  const missing = commands.length > 0 ? await installation?.missingCommands(launch, commands) : [];
  return servers.map((server) => {
    const subject = `${server.agent}'s server ${server.name}`;
    const trouble = troubleOf(server, plan, missing);
    return trouble
      ? warn("mcp", `${subject} ${trouble.why}.`, trouble.fix)
      : ok("mcp", `${subject} needs nothing that the sandbox lacks.`);
  });
}
