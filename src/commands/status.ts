import type { Sandbox } from "../backends/backend.ts";
import { selectBackend } from "../backends/select.ts";
import { readRules } from "../checkpoints/snapshot/rules.ts";
import { describeHeld, heldBy } from "../credentials/describe.ts";
import { ageOf, table } from "../host/text.ts";
import { describeOverrides, describePlan } from "../plan/describe.ts";
import { credentialMode } from "../plan/plan.ts";
import { chosenProject, type Overview, overview } from "../session/inventory.ts";
import { runningRecord, type SandboxRecord } from "../session/record.ts";
import { liveSessions, type SessionInfo } from "../session/sessions.ts";
import type { Command } from "./command.ts";

export const run: Command = async (args, host) => {
  const backend = selectBackend(host);
  const project = await chosenProject(host, args);
  const brief = overview({ host, backend, project });
  const record = runningRecord(project);
  const sandbox = record && backend.open(project, record);
  const services = await sandbox?.services() ?? [];
  const held = record ? await heldBy(host, project, record.plan, record.startedAt) : [];
  const sessions = liveSessions(project).sort((a, b) => a.startedAt < b.startedAt ? -1 : 1);

  if (args.flags.json) {
    const { memory = null, cpus = null, pids } = record?.plan.limits ?? {};
    return host.terminal.printJson({
      ...brief,
      folder: project.root,
      stateFolder: project.stateDir,
      engine: sandbox?.details.engine ?? null,
      image: sandbox?.traits.image ?? null,
      network: record?.plan.network ?? null,
      credentials: record ? { mode: credentialMode(record.plan), held } : null,
      limits: sandbox ? { memory, cpus, pids, shm: record?.plan.shm ?? null } : null,
      services,
      checkpoints: readRules(project),
      sessionList: sessions.map(({ mode, agent, cwd, pid, startedAt, host = [] }) => (
        { mode, agent: mode === "agent" ? agent : null, cwd, pid, startedAt, host }
      )),
    });
  }
  const offered = [...new Set(sessions.flatMap(({ host = [] }) => host))];
  host.terminal.print(table([
    ["project", brief.project + (brief.projectExists ? "" : " (folder is gone)")],
    ...brief.branch ? [["branch", `${brief.branch}, in ${project.root}`]] : [],
    ["state", describeState(brief, record)],
    ...sessions.map((session) => ["session", describeSession(session)]),
    ...offered.length > 0 ? [["host", offered.join(", ")]] : [],
    ...brief.forwarded.map((port) => ["forwarded", `${port.sandbox}, at localhost:${port.host}`]),
    ...services.map(({ name, image, container, running }) => {
      const state = running === null ? "" : running ? ", running" : ", stopped";
      return ["service", `${name} (${image})${state}, in ${container}`];
    }),
    ...held.map((one) => ["credential", describeHeld(one)]),
    ["kept in", project.stateDir],
    ...describeOverrides(readRules(project)),
    ...sandbox ? describeSandbox(sandbox, record) : [],
  ]));
};

function describeState({ state, startedAt }: Overview, record?: SandboxRecord): string {
  if (!startedAt || !record) return state;
  const reason = state === "idle" && record.keepAlive > 0 ? " (keep-alive)" : "";
  return `${state}${reason}, started ${ageOf(startedAt)} ago`;
}

function describeSession({ mode, agent, pid, startedAt }: SessionInfo): string {
  if (!startedAt) return "one whose description is damaged";
  return `${mode === "agent" ? agent : mode}, for ${ageOf(startedAt)} (process ${pid})`;
}

function describeSandbox({ details, traits }: Sandbox, { plan }: SandboxRecord): string[][] {
  const rows = describePlan({ ...plan, services: {} }, traits);
  const others = rows.filter(([label]) => label !== "project");
  return [["container", `${details.container}, on ${details.place}`], ...others];
}
