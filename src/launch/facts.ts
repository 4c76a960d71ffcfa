// Looks at the host and the project for what the plan depends on. Changes nothing.

import { agentFolder, allAgents } from "../agents/catalog.ts";
import type { Config } from "../config/settings.ts";
import { githubFolder, githubMountPoint } from "../credentials/github.ts";
import type { Host } from "../host/host.ts";
import { userName } from "../host/user-name.ts";
import type { User } from "../plan/mounts.ts";
import type { Routes } from "../plan/plan.ts";
import { findHidden } from "../project/hidden.ts";
import type { Project } from "../project/identity.ts";
import { scanPackages } from "../project/packages.ts";
import { gitFolders } from "./git/folders.ts";
import { findShadows } from "./shadows.ts";

/** `notices` say what was found and left out. */
export async function gatherFacts(host: Host, project: Project, config: Config) {
  const packages = scanPackages(project.root);
  const notices = packages.notice ? [packages.notice] : [];
  const shadows = await findShadows(host, project, config, packages);
  const { mode } = config.credentials;
  const facts = {
    project,
    stateDir: host.stateDir,
    user: userOf(host),
    agentFolders: allAgents(config).flatMap((agent) => {
      const target = agent.mountPoint(host.home);
      return target ? [{ source: agentFolder(host, agent, mode), target }] : [];
    }),
    githubFolder: { source: githubFolder(host, mode), target: githubMountPoint(host.home) },
    routes: mode === "outside" ? await routesFor(host, config) : undefined,
    shadowed: shadows.folders,
    hidden: findHidden(project.root, config.hide),
    git: gitFolders(host, project, config, notices),
  };
  return { facts, packages, shadows, notices };
}

async function routesFor(host: Host, config: Config): Promise<Routes> {
  (await import("../credentials/folders.ts")).refuseVolumesWithLogins(host, config);
  return (await import("../credentials/routes.ts")).routesOf(config, host.env);
}

export function userOf(host: Host): User {
  return { name: userName(host), uid: host.uid, gid: host.gid, home: host.home };
}
