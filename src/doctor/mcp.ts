// Why an MCP server that works on the host would not work in the sandbox.

import type { McpServer } from "../agents/agent.ts";
import { isWithin } from "../host/paths.ts";
import { hostAndPort } from "../network/policy.ts";
import type { Plan } from "../plan/plan.ts";
import { isLoopback } from "./machine.ts";

interface Trouble {
  why: string;
  fix: string;
}

function isMounted({ mounts }: Plan, path: string): boolean {
  return mounts.some(({ kind, target }) => kind === "bind" && isWithin(target, path));
}

/** Whether only the image can say if the command exists. The agent fills in a `$NAME` itself. */
export function needsLookUp(plan: Plan, command: string): boolean {
  return !isMounted(plan, command) && !command.includes("$");
}

/** `missing` is the commands that the image lacks, if it could be asked. */
export function troubleOf(server: McpServer, plan: Plan, missing?: string[]): Trouble | undefined {
  const { command, args, url } = server;
  if (!command) return troubleReaching(URL.parse(url ?? ""), plan);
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

function troubleReaching(url: URL | null, { network, services }: Plan): Trouble | undefined {
  if (!url || Object.hasOwn(services, url.hostname)) return undefined;
  const { hostname } = url;
  if (isLoopback(hostname)) {
    return {
      why: `is at ${hostname}, which inside is the sandbox itself`,
      fix: "Run the server inside the sandbox, or under `services`.",
    };
  }
  const address = hostAndPort(url);
  const isAllowed = network.allow.some((entry) =>
    [hostname, address].some((name) =>
      entry.startsWith("*.") ? name.endsWith(entry.slice(1)) : name === entry
    )
  );
  const why = `is at ${address}, which the network policy refuses`;
  const allow = `\`asylum net allow ${address}\``;
  if (network.mode === "off") return { why, fix: `Use \`network: allowlist\`, and run ${allow}.` };
  return network.mode === "allowlist" && !isAllowed ? { why, fix: `Run ${allow}.` } : undefined;
}
