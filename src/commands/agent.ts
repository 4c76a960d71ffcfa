// Plain `asylum`: the agent, in its last conversation.

import * as v from "valibot";
import type { AgentStart } from "../agents/agent.ts";
import { agentFolder, keysIn } from "../agents/catalog.ts";
import { seedConfig } from "../agents/seed.ts";
import { isFromProject } from "../config/layers.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { projectName } from "../project/identity.ts";
import type { Intent } from "../launch/context.ts";
import { launch } from "../launch/launch.ts";
import type { Setting } from "../session/visit.ts";
import { hasTerminal } from "../session/client.ts";
import { liveSessions } from "../session/sessions.ts";
import type { Command } from "./command.ts";

/** An agent that fails sooner than this has probably not got as far as its prompt. */
const QUICK_FAILURE = 15_000;

export const run: Command = ({ flags, rest }, host) =>
  launch(host, flags, {
    mode: "agent",
    command: (intent, setting) => intent.agent.command(startOf(intent, setting, rest)).argv,

    async around(intent, setting, runAgent) {
      const { agent } = intent;
      await seedConfig(host, agent);
      const start = startOf(intent, setting, rest);
      Object.assign(setting.variables, agent.prepare?.(start, ownKeys(intent, start.variables)));
      if (agent.login && !agent.login.isDone(start.folder, start.variables)) {
        host.terminal.note(`${agent.name} is not logged in yet. ${agent.login.help}`);
      }
      if (!flags.new && !start.mayResume) {
        host.terminal.note(`${agent.name} is open here already, so this is a new conversation.`);
      }

      const { resumes } = agent.command(start);
      const began = Date.now();
      const code = await runAgent();
      if (code === 0) noteRun(intent);
      else if (resumes && code < 125 && Date.now() - began < QUICK_FAILURE) {
        host.terminal.note(
          "If the last conversation is what failed, `asylum -n` starts a new one.",
        );
      }
      return code;
    },
  });

function startOf(intent: Intent, { cwd, variables }: Setting, args: string[]): AgentStart {
  const { host, project, config, flags, agent } = intent;
  // Two at once would write over each other's turns, or wait for each other.
  const isOpen = liveSessions(project).some((other) =>
    other.mode === "agent" && other.agent === agent.name && other.cwd === cwd &&
    other.pid !== Deno.pid
  );
  return {
    folder: agentFolder(host, agent),
    cwd,
    args,
    variables,
    hasTerminal: hasTerminal(host),
    mayResume: !flags.new && !isOpen,
    hasRunBefore: runsFile(intent).read()?.agents.includes(agent.name) ?? false,
    name: config.features.sessionName ? projectName(project) : undefined,
  };
}

function ownKeys({ host, loaded, agent }: Intent, variables: Record<string, string>) {
  const chosen = loaded.settings.filter((setting) =>
    setting.key[0] === "env" && !isFromProject(setting)
  )
    .map(({ key: [, name = ""] }) => [name, variables[name] ?? ""]);
  return keysIn({ ...host.env, ...Object.fromEntries(chosen) }, agent);
}

function runsFile({ project }: Intent) {
  const schema = v.object({ agents: v.array(v.string()) });
  return new StateFile(join(project.stateDir, "agents.json"), 1, schema);
}

function noteRun(intent: Intent): void {
  const agents = runsFile(intent).read()?.agents ?? [];
  if (agents.includes(intent.agent.name)) return;
  runsFile(intent).write({ agents: [...agents, intent.agent.name] });
}
