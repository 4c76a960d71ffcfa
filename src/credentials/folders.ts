// The folders of the host that hold real logins.

import { agentFolder, BUILT_IN_AGENTS } from "../agents/catalog.ts";
import { WANTED } from "../agents/wanted.ts";
import type { Config } from "../config/settings.ts";
import { UsageError } from "../host/errors.ts";
import { realPathSoFar } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { isWithin, join } from "../host/paths.ts";
import { GITHUB_LOGIN_FILE, githubFolder, githubMountPoint } from "./github.ts";

/** The brokers' locks and notes. No sandbox mounts it. */
export function brokerState({ stateDir }: Pick<Host, "stateDir">): string {
  return join(stateDir, "broker");
}

/** What the broker works in, by name. */
export function brokerFolders(host: Pick<Host, "stateDir">): Record<string, string> {
  return {
    ...Object.fromEntries(BUILT_IN_AGENTS.map((agent) => [agent.name, agentFolder(host, agent)])),
    github: githubFolder(host),
    state: brokerState(host),
  };
}

/** For `credentials: outside`. The sandbox can talk to its services, so their volumes count too. */
export function refuseVolumesWithLogins(host: Host, { volumes, services }: Config): void {
  const hostsOwn = [
    ...BUILT_IN_AGENTS.flatMap((agent) => {
      const { folder = "", files = [] } = agent.hostConfig(host);
      return [join(folder, WANTED.get(agent)?.login ?? ""), ...files];
    }),
    join(githubMountPoint(host.home), GITHUB_LOGIN_FILE),
  ].map(realPathSoFar);
  const asylums = Object.values(brokerFolders(host));
  for (const { source } of [...volumes, ...Object.values(services).flatMap((s) => s.volumes)]) {
    const shown = [...hostsOwn, ...asylums].find((path) => isWithin(source, path)) ??
      asylums.find((folder) => isWithin(folder, source));
    if (!source.startsWith("/") || !shown) continue;
    throw new UsageError(
      `The volume ${source} would show the logins in ${shown}, which \`credentials: outside\` ` +
        "keeps from the sandbox.",
      "Mount a narrower folder, or remove the volume.",
    );
  }
}
