// Starts the agent in its last conversation.

import * as v from "valibot";
import type { AgentStart } from "../agents/agent.ts";
import { agentFolder } from "../agents/catalog.ts";
import { seedConfig } from "../agents/seed.ts";
import type { Variables } from "../host/host.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { type Project, projectName } from "../project/identity.ts";
import { liveSessions } from "../session/sessions.ts";
import type { LaunchContext, PlannedLaunch } from "./context.ts";

/** An agent that fails sooner than this has probably not got as far as its prompt. */
const QUICK_FAILURE_MS = 15_000;

export interface AgentRun {
  command: string[];
  variables: Variables;
  resumes: boolean;
  began: number;
}

export function agentCommand(launch: PlannedLaunch, args: string[]): string[] {
  return launch.agent.command(startOf(launch, args, {})).argv;
}

/** Before the sandbox starts. Returns the status of a login that failed, or else 0. */
export async function checkLogin(launch: LaunchContext, args: string[]): Promise<number> {
  const { host, agent, variables, credentials } = launch;
  if (!agent.login || agent.login.isDone(agentFolder(host, agent), variables, credentials)) {
    return 0;
  }
  return await (await import("./login/offer.ts")).offerLogin(launch, args);
}

export async function prepareAgent(launch: LaunchContext, args: string[]): Promise<AgentRun> {
  const { host, agent, flags } = launch;
  await seedConfig(host, agent);
  const variables = { ...launch.variables };
  const start = startOf(launch, args, variables);
  Object.assign(variables, await agent.prepare?.(start, launch.ownKeys));
  if (!flags.new && !start.mayResume) {
    host.terminal.note(`${agent.name} is open here already, so this is a new conversation.`);
  }
  const { argv, resumes } = agent.command(start);
  return { command: argv, variables, resumes, began: Date.now() };
}

export function afterAgent({ host, project, agent }: PlannedLaunch, run: AgentRun, status: number) {
  if (status === 0) {
    const agents = runsFile(project).read()?.agents ?? [];
    if (!agents.includes(agent.name)) runsFile(project).write({ agents: [...agents, agent.name] });
  } else if (run.resumes && status < 125 && Date.now() - run.began < QUICK_FAILURE_MS) {
    host.terminal.note("If the last conversation is what failed, `asylum -n` starts a new one.");
  }
}

function startOf(launch: PlannedLaunch, args: string[], variables: Variables): AgentStart {
  const { host, project, config, flags, agent, cwd } = launch;
  // Two at once would write over each other's turns, or wait for each other.
  const isOpen = liveSessions(project).some((other) =>
    other.mode === "agent" && other.agent === agent.name && other.cwd === cwd &&
    other.pid !== Deno.pid
  );
  return {
    folder: agentFolder(host, agent, launch.credentials),
    cwd,
    args,
    variables,
    hasTerminal: host.terminal.isInteractive,
    mayResume: !flags.new && !isOpen,
    hasRunBefore: runsFile(project).read()?.agents.includes(agent.name) ?? false,
    name: config.features.sessionName ? projectName(project) : undefined,
  };
}

/** The agents that have run in the project. */
function runsFile(project: Project) {
  const schema = v.object({ agents: v.array(v.string()) });
  return new StateFile(join(project.stateDir, "agents.json"), 1, schema);
}
