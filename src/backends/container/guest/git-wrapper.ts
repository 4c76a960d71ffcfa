// The script that stands in front of the sandbox's git. Most projects need none.

import { below, dirname, join } from "../../../host/paths.ts";
import { shellQuote } from "../../../host/text.ts";
import { HOOKS_CONFIG, standIns } from "../../../plan/mounts.ts";
import type { Plan } from "../../../plan/plan.ts";
import subfolder from "./git-subfolder.sh" with { type: "text" };
import wrapper from "./git.sh" with { type: "text" };

/** Files for the guest folder. setup.sh puts `git` in the place of the real one. */
export function gitWrapperFiles(plan: Plan): Record<string, string> {
  const [hooks] = standIns(plan, "hooks");
  const [[outer], [sparse]] = [standIns(plan, "outer"), standIns(plan, "sparse")];
  const variables = Object.entries({
    ...hooks && standIns(plan, "husky").length > 0 &&
      { hooks_config: join(hooks.target, HOOKS_CONFIG) },
    ...outer && sparse && {
      top: outer.target,
      folder: below(outer.target, plan.root),
      git_dir: dirname(dirname(sparse.target)),
    },
  });
  if (variables.length === 0) return {};
  return {
    git: wrapper,
    "git-subfolder.sh": subfolder,
    "git.env": variables.map(([name, value]) => `${name}=${shellQuote(value)}\n`).join(""),
  };
}
