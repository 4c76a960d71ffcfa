// Names the agent's hooks whose program the sandbox lacks. The agent goes on when a hook cannot
// start, so one that should block something blocks nothing.

import type { Agent } from "../agents/agent.ts";
import { agentFolder } from "../agents/catalog.ts";
import { userHooks } from "../agents/user-hooks.ts";
import type { Sandbox } from "../backends/backend.ts";
import { attempt } from "../host/errors.ts";
import { stat } from "../host/files.ts";
import { type Advice, wordAdvice } from "../host/finding.ts";
import { abbreviateHome, basename, isWithin } from "../host/paths.ts";
import { firstWords, printableLine, shortList } from "../host/text.ts";
import { mountAt } from "../plan/mounts.ts";
import { tellOnce } from "../project/tell-once.ts";
import { execHelper } from "../session/attach.ts";
import type { LaunchContext, PlannedLaunch } from "./context.ts";
import { volumeFlag } from "./sharing.ts";

const MOST_NAMED = 8;
const SCRIPT = /\.(sh|bash|zsh|py|[cm]?[jt]s|rb|pl)$/;

/** Prints the place of each missing one, so that no text comes back from the sandbox. */
const FIND_MISSING = `at=0
for name; do
  case $name in /*) [ -e "$name" ] ;; *) command -v -- "$name" >/dev/null ;; esac || echo $at
  at=$((at + 1))
done`;

export interface HookProgram {
  event: string;
  /** A name to find on PATH, or an absolute path. */
  program: string;
}

/** Each program once. `folders` hold the agent's config. */
export async function hookPrograms(launch: PlannedLaunch, agent: Agent, folders: string[]) {
  const { host, cwd } = launch;
  // An agent's project is the folder that it starts in.
  const hooks = await userHooks(agent, folders, cwd);
  if (hooks.length === 0) return [];
  const { programsOf } = await import("../agents/hook-programs.ts");
  const known = { HOME: host.home, [`${agent.name.toUpperCase()}_PROJECT_DIR`]: cwd };
  const all = hooks.flatMap(({ event, command }) =>
    programsOf(command, cwd, known).map((program): HookProgram => ({ event, program }))
  );
  return all.filter(({ program }, at) => all.findIndex((o) => o.program === program) === at);
}

/** Asks the sandbox only if the agent has hooks of the user's. */
export async function warnOfMissingHooks(launch: LaunchContext & { sandbox: Sandbox }) {
  const { host, project, agent, sandbox, cwd, variables, credentials } = launch;
  const needed = await hookPrograms(launch, agent, [agentFolder(host, agent, credentials)]);
  let missing: HookProgram[] = [];
  if (needed.length > 0) {
    const command = ["sh", "-c", FIND_MISSING, "sh", ...needed.map(({ program }) => program)];
    const { code, stdout } = await execHelper(sandbox, { command, cwd, variables }, {
      quiet: true,
    });
    if (code !== 0) return;
    missing = needed.filter((_, at) => stdout.split("\n").includes(`${at}`));
  }
  const lines = missing.map((hook) => wordAdvice(describeMissing(launch, agent, hook)));
  tellOnce(host, project, `hooks of ${agent.name}`, shortList(lines, MOST_NAMED).join("\n"));
}

export function describeMissing(launch: PlannedLaunch, agent: Agent, hook: HookProgram): Advice {
  const event = printableLine(firstWords(hook.event, 40));
  const program = printableLine(abbreviateHome(launch.host.home, hook.program));
  return {
    detail: `${agent.name}'s ${event} hook needs ${program}, which the sandbox does not have, so ` +
      "the hook fails and blocks nothing.",
    fix: fixFor(launch, agent, hook.program),
  };
}

function fixFor(launch: PlannedLaunch, agent: Agent, program: string): string {
  const { host, plan, credentials } = launch;
  if (!program.startsWith("/")) return "Add it under `packages`.";
  const mount = mountAt(plan.mounts, program);
  if (mount && mount.target === agent.mountPoint(host.home)) {
    const folder = agentFolder(host, agent, credentials);
    return `Copy it into ${abbreviateHome(host.home, folder)}, which is ` +
      `${abbreviateHome(host.home, mount.target)} inside.`;
  }
  if (mount) return "Install it inside, or correct the hook.";
  const onHost = attempt(() => stat(program));
  if (!onHost) return "The host lacks it too, so correct or remove the hook.";
  const isProgram = SCRIPT.test(program) || ((onHost.mode ?? 0) & 0o100) > 0;
  // One in a system's folder needs its libraries too, and may be built for another system.
  const flag = isProgram && (isWithin(host.home, program) || SCRIPT.test(program)) &&
    volumeFlag(host, program, program, true);
  if (flag) return `If it is yours and runs on Linux, share it with \`${flag}\`.`;
  return `Add it under \`packages\`, and have the hook run plain ${
    printableLine(basename(program))
  }.`;
}
