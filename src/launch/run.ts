// Runs a session's command, with what each kind of session does just before and after it.

import { allAgents } from "../agents/catalog.ts";
import type { Sandbox } from "../backends/backend.ts";
import { hostSwitches } from "../bridge/switches.ts";
import type { Variables } from "../host/host.ts";
import { join } from "../host/paths.ts";
import { zoneVariable } from "../host/time-zone.ts";
import { proxyVariables } from "../network/policy.ts";
import { HISTORY_FILE } from "../plan/mounts.ts";
import type { Plan } from "../plan/plan.ts";
import { sandboxName } from "../project/identity.ts";
import { attach } from "../session/attach.ts";
import { isBeingStopped } from "../session/locks.ts";
import type { Mode } from "../session/sessions.ts";
import { afterAgent, agentCommand, prepareAgent } from "./agent.ts";
import type { LaunchContext, PlannedLaunch } from "./context.ts";
import { openEditor, UNTIL_EDITOR_CLOSES } from "./editor.ts";
import { localeRequest } from "./locale.ts";
import { warnOfMissingHooks } from "./missing-hooks.ts";
import { sessionRegistries } from "./registries.ts";

/** What a command wants of its session. */
export interface SessionSpec {
  mode: Mode;
  /** For `run` the command, and for an agent its arguments. */
  args?: string[];
}

/** A launch that is in its sandbox. Its variables are now the session's whole environment. */
export interface SandboxHandle extends LaunchContext {
  sandbox: Sandbox;
  session: string;
}

/** They describe the user's terminal, and say nothing else about the host. */
const TERMINAL_VARIABLES = [
  "TERM",
  "COLORTERM",
  "TERM_PROGRAM",
  "COLORFGBG",
  "NO_COLOR",
  "LANGUAGE",
];

/** `running` is the plan of the sandbox, which after a join may not be the launch's own. */
export function sessionEnvironment(
  launch: LaunchContext,
  sandbox: Sandbox,
  running: Plan,
  mode: Mode,
): Variables {
  const { host, config, variables } = launch;
  const { home } = running.user;
  const terminal = Object.entries(host.env).filter(([name]) => TERMINAL_VARIABLES.includes(name));
  return Object.assign(
    { HISTFILE: join(home, HISTORY_FILE) },
    Object.fromEntries(terminal),
    zoneVariable(host.env),
    sessionRegistries(launch, variables),
    sandbox.variables(config, mode === "admin"),
    proxyVariables(running, host.env),
    ...allAgents(config).map((agent) => agent.variables?.(home, config, variables)),
    variables,
    localeRequest(host.env, variables),
  );
}

/** VS Code, for `code`, forwards ports and opens links by itself. */
export function switchesOf({ host, config }: PlannedLaunch, running: Plan, mode: Mode) {
  const isAttended = host.terminal.isInteractive && mode !== "code";
  return hostSwitches(config.host, isAttended, running.network.mode);
}

/** Changes nothing, so that a dry run can ask. */
export function commandOf(launch: PlannedLaunch, { mode, args = [] }: SessionSpec): string[] {
  if (mode === "agent") return agentCommand(launch, args);
  return { shell: ["zsh"], admin: ["zsh"], code: UNTIL_EDITOR_CLOSES, run: args }[mode];
}

/** Returns the command's exit status. */
export async function runSession(launch: SandboxHandle, spec: SessionSpec): Promise<number> {
  const { host, cwd, sandbox, session, variables } = launch;
  const { mode, args = [] } = spec;
  const agent = mode === "agent" ? await prepareAgent(launch, args) : undefined;
  if (agent) await host.terminal.warnOnError(() => warnOfMissingHooks(launch));
  using _editor = mode === "code" ? openEditor(launch, sandbox, session) : undefined;
  if (mode === "admin") {
    host.terminal.note(
      "You are root. Changes to the system end with the sandbox; `packages` in .asylum last.",
    );
  }

  using _title = showTitle(launch, mode);
  const status = await attach(sandbox, session, {
    command: agent?.command ?? commandOf(launch, spec),
    cwd,
    variables: agent?.variables ?? variables,
    asRoot: mode === "admin",
  });

  if (isBeingStopped(launch)) host.terminal.note("The sandbox was stopped from outside.");
  else await sandbox.explainExit(status);
  if (agent) await host.terminal.warnOnError(() => afterAgent(launch, agent, status));
  return status;
}

function showTitle({ host, project, config, agent }: PlannedLaunch, mode: Mode) {
  const name = sandboxName(project);
  const words: Record<string, string> = { project: name, agent: agent.name, mode };
  const title = config.tabTitle.replace(/\{(project|agent|mode)\}/g, (_, key) => words[key] ?? "");
  return title ? host.terminal.title(title) : undefined;
}
