import { inspectContainers } from "../backends/container/engine/containers.ts";
import { addressesOf } from "../backends/container/engine/endpoint.ts";
import { EngineError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { table } from "../host/text.ts";
import { ageOf, chosenProject, type Overview, overview } from "../session/inventory.ts";
import { describePlan } from "../plan/describe.ts";
import { engineOf, type Sandbox, sandboxFile } from "../session/record.ts";
import { serviceContainerName } from "../backends/container/services/container.ts";
import { liveSessions, type SessionInfo } from "../session/sessions.ts";
import type { Command } from "./command.ts";

export const run: Command = async (call, host) => {
  const project = await chosenProject(host, call);
  const brief = overview(project);
  const sandbox = brief.container ? sandboxFile(project).read() : undefined;
  const services = sandbox ? await servicesOf(host, sandbox) : [];
  const sessions = liveSessions(project).sort((a, b) => a.startedAt < b.startedAt ? -1 : 1);

  if (call.flags.json) {
    const { memory = null, cpus = null, pids } = sandbox?.plan.limits ?? {};
    return host.terminal.printJson({
      ...brief,
      folder: project.root,
      stateFolder: project.stateDir,
      engine: sandbox?.engine ?? null,
      image: sandbox?.plan.image ?? null,
      network: sandbox?.plan.network ?? null,
      limits: sandbox ? { memory, cpus, pids } : null,
      services,
      sessionList: sessions.map(({ mode, agent, cwd, pid, startedAt }) => (
        { mode, agent: mode === "agent" ? agent : null, cwd, pid, startedAt }
      )),
    });
  }
  host.terminal.print(table([
    ["project", brief.project + (brief.projectExists ? "" : " (folder is gone)")],
    ...brief.branch ? [["branch", `${brief.branch}, in ${project.root}`]] : [],
    ["state", describeState(brief, sandbox)],
    ...sessions.map((session) => ["session", describeSession(session)]),
    ...services.map(({ name, image, container, running }) => {
      const state = running === null ? "" : running ? ", running" : ", stopped";
      return ["service", `${name} (${image})${state}, in ${container}`];
    }),
    ["kept in", project.stateDir],
    ...sandbox ? describeSandbox(sandbox) : [],
  ]));
};

/** `running` is null if the engine does not answer. */
async function servicesOf(host: Host, sandbox: Sandbox) {
  const services = Object.entries(sandbox.plan.services)
    .map(([name, { image }]) => ({ name, image, container: serviceContainerName(sandbox, name) }));
  const names = services.map(({ container }) => container);
  const found = await inspectContainers(engineOf(host, sandbox), names).catch((error) => {
    if (!(error instanceof EngineError)) throw error;
    host.terminal.warn(error.message);
  });
  return services.map((service) => ({
    ...service,
    running: found?.some(({ name, running }) => running && name === service.container) ?? null,
  }));
}

function describeState({ state, startedAt }: Overview, sandbox?: Sandbox): string {
  if (!startedAt || !sandbox) return state;
  const reason = state === "idle" && sandbox.keepAlive > 0 ? " (keep-alive)" : "";
  return `${state}${reason}, started ${ageOf(startedAt)} ago`;
}

function describeSession({ mode, agent, pid, startedAt }: SessionInfo): string {
  if (!startedAt) return "one whose description is damaged";
  return `${mode === "agent" ? agent : mode}, for ${ageOf(startedAt)} (process ${pid})`;
}

function describeSandbox({ container, engine, endpoint, plan }: Sandbox): string[][] {
  const place = [engine, ...addressesOf(endpoint)].join(" at ");
  const others = describePlan({ ...plan, services: {} }).filter(([label]) => label !== "project");
  return [["container", `${container}, on ${place}`], ...others];
}
