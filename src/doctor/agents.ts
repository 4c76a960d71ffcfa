// Whether each agent can log in, and whether its MCP servers can work inside.

import type { Agent, McpServer } from "../agents/agent.ts";
import { agentFolder, allAgents, keysIn } from "../agents/catalog.ts";
import { isSeeded } from "../agents/seed.ts";
import type { Installation } from "../backends/backend.ts";
import { LOOPBACK } from "../config/values/addresses.ts";
import { realPath } from "../host/files.ts";
import { type Finding, ok, warn } from "../host/finding.ts";
import type { Host, Variables } from "../host/host.ts";
import { dirname, isWithin } from "../host/paths.ts";
import type { PlannedLaunch } from "../launch/context.ts";
import { hostAndPort, portOf } from "../network/policy.ts";
import { isAllowed } from "../network/reach.ts";
import type { Plan } from "../plan/plan.ts";

/** The sandboxes' copy, or before the first launch those that it will be copied from. */
export function configFolders(host: Host, agent: Agent): string[] {
  const { folder, files = [] } = isSeeded(host, agent) ? {} : agent.hostConfig(host);
  const originals = [...folder ? [folder] : [], ...files.map(dirname)];
  return [agentFolder(host, agent), ...originals.flatMap((path) => realPath(path) ?? [])];
}

export function checkLogins({ host, config }: PlannedLaunch, variables: Variables) {
  return allAgents(config).flatMap((agent): Finding[] => {
    const { name, login } = agent;
    if (!login) return [];
    const keys = { ...keysIn(host.env, agent), ...variables };
    const real = agentFolder(host, agent);
    const doubt = login.doubt?.(real, keys);
    if (doubt) return [warn("login", doubt, login.help)];
    // The host's settings will be copied, but its login will not.
    const folders = configFolders(host, agent).filter((path) =>
      path === real || !login.stored(path)
    );
    return folders.some((folder) => login.isDone(folder, keys, config.credentials.mode))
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
    const trouble = troubleOf(server, plan, config.host.ports, missing);
    return trouble
      ? warn("mcp", `${subject} ${trouble.why}.`, trouble.fix)
      : ok("mcp", `${subject} needs nothing that the sandbox lacks.`);
  });
}

interface Trouble {
  why: string;
  fix: string;
}

function isMounted({ mounts }: Plan, path: string): boolean {
  return mounts.some(({ kind, target }) => kind === "bind" && isWithin(target, path));
}

/** Whether only the image can say if the command exists. The agent fills in a `$NAME` itself. */
function needsLookUp(plan: Plan, command: string): boolean {
  return !isMounted(plan, command) && !command.includes("$");
}

/** `missing` is the commands that the image lacks, if it could be asked. */
export function troubleOf(
  server: McpServer,
  plan: Plan,
  hostPorts: number[],
  missing?: string[],
): Trouble | undefined {
  const { command, args, url } = server;
  if (!command) return troubleReaching(URL.parse(url ?? ""), plan, hostPorts);
  if (/(^|\/)(docker|podman)$/.test(command) && !plan.innerEngine) {
    return { why: "needs a container engine", fix: "Set `docker: true`, or run it without one." };
  }
  if (missing?.includes(command)) {
    return {
      why: `runs ${command}, which the sandbox does not have`,
      fix: "Add it under `packages`, and name it without a path of the host's.",
    };
  }
  const path = args.map((arg) => arg.replace(/^--?[\w-]+=/, ""))
    .find((path) => isWithin(plan.user.home, path) && !isMounted(plan, path));
  if (path) {
    return { why: `uses ${path}, which is not in the sandbox`, fix: "Share it under `volumes`." };
  }
  if (missing || !needsLookUp(plan, command)) return undefined;
  return {
    why: `runs ${command}, and the image could not be asked for that`,
    fix: "Run `asylum doctor` again after a launch.",
  };
}

function troubleReaching(
  url: URL | null,
  { network, services }: Plan,
  hostPorts: number[],
): Trouble | undefined {
  if (!url || Object.hasOwn(services, url.hostname)) return undefined;
  const { hostname } = url;
  if (LOOPBACK.test(hostname)) {
    const port = portOf(url);
    return hostPorts.includes(port) ? undefined : {
      why: `is at ${hostname}, which inside is the sandbox itself`,
      fix: `If it runs on the host, add ${port} to \`host.ports\`.`,
    };
  }
  const address = hostAndPort(url);
  const why = `is at ${address}, which the network policy refuses`;
  const allow = `\`asylum net allow ${address}\``;
  if (network.mode === "off") return { why, fix: `Use \`network: allowlist\`, and run ${allow}.` };
  const isRefused = network.mode === "allowlist" && !isAllowed(network.allow, url);
  return isRefused ? { why, fix: `Run ${allow}.` } : undefined;
}
