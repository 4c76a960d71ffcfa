// The first half of a launch: from flags to config to facts to a plan. Starts nothing.

import type { Agent } from "../agents/agent.ts";
import { chosenAgent, keysIn } from "../agents/catalog.ts";
import type { SandboxRequest, Traits } from "../backends/backend.ts";
import type { ProjectContext } from "../backends/select.ts";
import type { Flags } from "../cli/args.ts";
import { exportDotenv } from "../config/env/dotenv/export.ts";
import { sessionVariables } from "../config/env/variables.ts";
import { isFromProject } from "../config/layers.ts";
import { loadConfig, type LoadedConfig } from "../config/load.ts";
import type { CredentialMode } from "../config/settings.ts";
import { requireTrust } from "../config/trust/trust.ts";
import { impliedVersions } from "../config/versions/implied.ts";
import { withHostTokens } from "../credentials/host-tokens.ts";
import { stat } from "../host/files.ts";
import type { Host, Variables } from "../host/host.ts";
import { isWithin, rebase } from "../host/paths.ts";
import { planSandbox } from "../plan/plan.ts";
import { checkoutOf, type Project } from "../project/identity.ts";
import type { PackageScan } from "../project/packages.ts";
import { tellOnce } from "../project/tell-once.ts";
import { requireMountSources } from "../session/mount-points.ts";
import { gatherFacts } from "./facts.ts";
import { hookManagersOf } from "./git/folders.ts";
import type { Shadows } from "./shadows.ts";

/** Longer than this, and the user may have changed the project or the config meanwhile. */
const STALE_AFTER_MS = 1000;

export interface LaunchRequest extends ProjectContext {
  flags: Flags;
}

export interface PlannedLaunch extends LaunchRequest, SandboxRequest {
  loaded: LoadedConfig;
  agent: Agent;
  /** The folder that the user is in, or its counterpart in a private clone. */
  cwd: string;
  /** That of the sandbox, once the launch is in one: it may join a stricter one than it asks for. */
  credentials: CredentialMode;
  traits: Traits;
  packages: PackageScan;
  shadows: Shadows;
  /** What was found and left out of the plan. */
  notices: string[];
  /** What was passed over in version files. */
  versionNotices: string[];
}

export interface LaunchContext extends PlannedLaunch {
  /** The agent's keys, and what the user and the project ask for. */
  variables: Variables;
  /** The agent's keys that did not come from the project. */
  ownKeys: Variables;
  resolvedAt: number;
}

export async function resolveLaunch(request: LaunchRequest): Promise<LaunchContext> {
  const { host, project, flags } = request;
  const loaded = await loadConfig(host, project, flags);
  await requireTrust(host, loaded);
  const planned = await planLaunch(request, loaded);
  const dotenv = await exportDotenv(host, loaded, planned.packages);
  const variables = await withHostTokens(host, loaded.config, {
    ...keysIn(host.env, planned.agent),
    ...await sessionVariables(host, loaded, dotenv),
  });
  if (loaded.envFile) tellOnce(host, project, "dotenv", dotenv.notice);
  return { ...planned, variables, ownKeys: ownKeys(planned, variables), resolvedAt: Date.now() };
}

function ownKeys({ host, loaded, agent }: PlannedLaunch, variables: Variables): Variables {
  const chosen = loaded.settings
    .filter((setting) => setting.key[0] === "env" && !isFromProject(setting))
    .map(({ key: [, name = ""] }) => [name, variables[name] ?? ""]);
  return keysIn({ ...host.env, ...Object.fromEntries(chosen) }, agent);
}

/** For after a wait. */
export async function resolveAgainIfStale(context: LaunchContext): Promise<LaunchContext> {
  return Date.now() - context.resolvedAt < STALE_AFTER_MS ? context : await resolveLaunch(context);
}

/** Needs no approval and opens no secret, so it also serves a dry run and `doctor`. */
export async function planLaunch(request: LaunchRequest, loaded: LoadedConfig) {
  const { host, project, backend } = request;
  const { facts, packages, shadows, notices } = await gatherFacts(host, project, loaded.config);
  const implied = await impliedVersions(project.root, packages, hookManagersOf(project, facts.git));
  const config = { ...loaded.config, versions: { ...implied.versions, ...loaded.config.versions } };
  const versionNotices = [...loaded.versionNotices, ...implied.notices];
  const plan = planSandbox(config, facts);
  const traits = await backend.check({ project, plan, config });
  requireMountSources(plan);
  const [agent, cwd] = [chosenAgent(config), workingFolder(host, project)];
  const flags = config.defaultResume === false ? { ...request.flags, new: true } : request.flags;
  const found = { packages, shadows, notices, versionNotices };
  const credentials = config.credentials.mode;
  return { ...request, ...found, flags, loaded, config, agent, cwd, plan, credentials, traits };
}

function workingFolder({ cwd }: Host, project: Project): string {
  const { root } = checkoutOf(project);
  const folder = isWithin(root, cwd) ? rebase(cwd, root, project.root) : project.root;
  return stat(folder)?.isDirectory ? folder : project.root;
}
