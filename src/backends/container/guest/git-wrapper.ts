// The script that stands in front of the sandbox's git. Most projects need none.

import { join } from "../../../host/paths.ts";
import { shellQuote } from "../../../host/text.ts";
import { HOOKS_CONFIG, standIns } from "../../../plan/mounts.ts";
import type { Plan } from "../../../plan/plan.ts";
import wrapper from "./git.sh" with { type: "text" };

/** Files for the guest folder. setup.sh puts `git` in PATH. */
export function gitWrapperFiles(plan: Plan): Record<string, string> {
  const [hooks] = standIns(plan, "hooks");
  if (!hooks || standIns(plan, "husky").length === 0) return {};
  const config = shellQuote(join(hooks.target, HOOKS_CONFIG));
  return { git: wrapper, "git.env": `hooks_config=${config}\n` };
}
