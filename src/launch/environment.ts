// What a session's command starts with: its variables and its folder.

import { allAgents, keysIn } from "../agents/catalog.ts";
import { sessionVariables } from "../config/env/variables.ts";
import { stat } from "../host/files.ts";
import { below, isWithin, join } from "../host/paths.ts";
import { imageVariables } from "../backends/container/image/recipe.ts";
import { checkoutOf } from "../project/identity.ts";
import { GIT_OVERRIDES } from "../backends/container/guest/git-config.ts";
import type { Intent } from "./context.ts";
import { proxyVariables } from "../network/proxy.ts";
import { HISTORY_FILE } from "../plan/mounts.ts";
import type { Sandbox } from "../session/record.ts";
import type { Mode } from "../session/sessions.ts";

/** They describe the user's terminal, and say nothing else about the host. */
const TERMINAL_VARIABLES = ["TERM", "COLORTERM", "TERM_PROGRAM", "COLORFGBG", "NO_COLOR", "TZ"];

/**
 * In two steps: a missing secret stops the launch before anything is started, while the way out
 * to the network is that of the sandbox which is joined.
 */
export async function sessionEnvironment(
  { host, project, loaded, config, agent }: Intent,
  mode: Mode,
): Promise<(sandbox: Pick<Sandbox, "plan" | "uid">) => Record<string, string>> {
  const chosen = { ...keysIn(host.env, agent), ...await sessionVariables(host, project, loaded) };
  const terminal = Object.entries(host.env).filter(([name]) => TERMINAL_VARIABLES.includes(name));
  return ({ plan, uid }) => {
    const { home, name } = plan.user;
    const isAdmin = mode === "admin";
    const user = isAdmin || uid === 0 ? "root" : name;
    return Object.assign(
      // Root's files must not end up among the user's caches.
      { HOME: isAdmin ? "/root" : home, USER: user, LOGNAME: user, SHELL: "/usr/bin/zsh" },
      { HISTFILE: join(home, HISTORY_FILE) },
      Object.fromEntries(terminal),
      GIT_OVERRIDES,
      imageVariables(config),
      proxyVariables(plan, host.env),
      ...allAgents(config).map((each) => each.variables?.(home, config, chosen)),
      chosen,
    );
  };
}

/** The folder that the user is in, or its counterpart in a private clone. */
export function workingFolder({ host, project }: Intent): string {
  const { root } = checkoutOf(project);
  const folder = isWithin(root, host.cwd)
    ? join(project.root, below(root, host.cwd))
    : project.root;
  return stat(folder)?.isDirectory ? folder : project.root;
}
