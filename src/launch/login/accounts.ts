// What `login` and `logout` can be asked for: the built-in agents, and GitHub.

import type { Agent, Login } from "../../agents/agent.ts";
import { agentFolder, BUILT_IN_AGENTS } from "../../agents/catalog.ts";
import type { ParsedArgs } from "../../cli/args.ts";
import { loadConfig, loadGlobalConfig } from "../../config/load.ts";
import { type Config, type CredentialMode, defaultConfig } from "../../config/settings.ts";
import { GITHUB_HOSTS, githubFolder, githubMountPoint } from "../../credentials/github.ts";
import { expecting, UsageError } from "../../host/errors.ts";
import type { Host } from "../../host/host.ts";
import { findProject } from "../../project/identity.ts";
import { githubLogin } from "./github.ts";

export interface Account {
  name: string;
  login: Login;
  /** Its API and login hosts. */
  hosts: string[];
  /** Its config folder on the host. The real login is in the one for `inside`. */
  folder(mode: CredentialMode): string;
  mountPoint: string;
  agent?: Agent;
}

/** Undefined for an agent whose login asylum does not know. */
export function accountOf(host: Host, agent: Agent): Account | undefined {
  const { name, login, hosts } = agent;
  const mountPoint = agent.mountPoint(host.home);
  const folder = (mode: CredentialMode) => agentFolder(host, agent, mode);
  return login && mountPoint ? { name, login, hosts, folder, mountPoint, agent } : undefined;
}

function allAccounts(host: Host): Account[] {
  return [...BUILT_IN_AGENTS.flatMap((agent) => accountOf(host, agent) ?? []), {
    name: "github",
    login: githubLogin,
    hosts: GITHUB_HOSTS,
    folder: (mode) => githubFolder(host, mode),
    mountPoint: githubMountPoint(host.home),
  }];
}

/** The one that is named, or else the agent that a launch here would start. */
export async function chosenAccount(host: Host, { command, args, flags }: ParsedArgs) {
  const name = (args[0] ?? flags.agent)?.toLowerCase() ?? (await configHere(host)).agent;
  const accounts = allAccounts(host);
  const found = accounts.find((account) => account.name === name);
  if (found) return found;
  const choices = `one of ${accounts.map((account) => account.name).join(", ")}`;
  const { agents } = await configHere(host).catch(defaultConfig);
  if (!Object.hasOwn(agents, name)) {
    throw new UsageError(`There is no login "${name}".`, `Name ${choices}.`);
  }
  throw new UsageError(
    `${name} is an agent of your own, and asylum does not know how it logs in.`,
    `Run its own ${command} command in \`asylum shell\`, which lasts if it is kept in the agent's ` +
      `\`config\` folder. Or name ${choices}.`,
  );
}

/** With the project's, if there is one. None of that reaches a login's sandbox. */
export async function configHere(host: Host): Promise<Config> {
  const quiet = { ...host, terminal: host.terminal.muted() };
  const project = await findProject(quiet).catch(expecting(UsageError));
  if (!project) return await loadGlobalConfig(host);
  // As a dry run, so that no notice is taken as given.
  return (await loadConfig(quiet, project, { dryRun: true })).config;
}
