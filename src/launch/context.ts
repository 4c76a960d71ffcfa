// The first half of a launch: from arguments to config to facts to a plan. Starts nothing.

import { chosenAgent } from "../agents/catalog.ts";
import type { Agent } from "../agents/agent.ts";
import type { Flags } from "../cli/args.ts";
import type { LoadedConfig } from "../config/load.ts";
import type { Config } from "../config/settings.ts";
import type { Host } from "../host/host.ts";
import { imageRecipe, type Recipe } from "../backends/container/image/recipe.ts";
import type { Project } from "../project/identity.ts";
import { type PackageScan, scanPackages } from "../project/packages.ts";
import { requireMountSources } from "../session/mount-points.ts";
import { gatherFacts } from "./facts.ts";
import { type Plan, planSandbox } from "../plan/plan.ts";

/** The sandbox that a call asks for. */
export interface Intent {
  host: Host;
  project: Project;
  flags: Flags;
  loaded: LoadedConfig;
  config: Config;
  agent: Agent;
  recipe: Recipe;
  packages: PackageScan;
  plan: Plan;
  /** What was found and left out of the plan. */
  notices: string[];
}

export async function formIntent(
  host: Host,
  project: Project,
  flags: Flags,
  loaded: LoadedConfig,
): Promise<Intent> {
  const { config } = loaded;
  const recipe = await imageRecipe(host, config);
  const wantsPackages = config.features.shadowNodeModules || config.onboarding.npm;
  const packages = wantsPackages ? scanPackages(project.root) : { folders: [], lockfiles: [] };
  const facts = gatherFacts(host, project, config, {
    image: recipe.tag,
    packageFolders: packages.folders,
  });
  const plan = planSandbox(config, facts);
  requireMountSources(plan);
  const notices = [...facts.notices, ...packages.notice ? [packages.notice] : []];
  const agent = chosenAgent(config);
  return { host, project, flags, loaded, config, agent, recipe, packages, plan, notices };
}
