// All the sandboxes that this state folder knows, running or not.

import type { ParsedArgs } from "../cli/args.ts";
import type { Port } from "../config/settings.ts";
import { asFailure, UsageError } from "../host/errors.ts";
import { list, realPathSoFar, stat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { expandHome, join, resolve } from "../host/paths.ts";
import { formatDuration, shellQuote } from "../host/text.ts";
import { checkoutOf, type Project } from "../project/identity.ts";
import { selectProject } from "../branches/select.ts";
import { servicePorts } from "../backends/container/proxy/relays.ts";
import { recallProject, sandboxFile } from "./record.ts";
import { recover } from "./teardown.ts";
import { hasLaunchers, liveSessions } from "./sessions.ts";

/** What `action` gives for each project. One's trouble is a warning, and stops no other. */
export async function forEachProject<T>(
  host: Host,
  action: (project: Project) => T | Promise<T>,
): Promise<T[]> {
  const folder = join(host.stateDir, "projects");
  const results: T[] = [];
  for (const { name } of await despite(host, () => list(folder)) ?? []) {
    await despite(host, async () => {
      const project = await recallProject(host, join(folder, name));
      if (project) results.push(await action(project));
    });
  }
  return results;
}

/** A command goes over the projects a second time after `recoverAll`. */
const warned = new Set<string>();

async function despite<T>(host: Host, action: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await action();
  } catch (error) {
    const { message, nextStep } = asFailure(error);
    if (!warned.has(message)) host.terminal.warn(`${message}\n${nextStep}`);
    warned.add(message);
    return undefined;
  }
}

/** Finishes what crashes left undone, above all the guard's work. */
export async function recoverAll(host: Host): Promise<void> {
  await forEachProject(host, (project) => recover(host, project));
}

/** The one that a call names, by id or by a path that need not exist any more; else this one. */
export async function chosenProject(host: Host, call: ParsedArgs): Promise<Project> {
  const { command, args: [name], flags } = call;
  if (name === undefined) return await selectProject(host, flags, { create: false });
  const projects = await forEachProject(host, (project) => project);
  const byId = projects.find(({ id }) => id === name);
  if (byId && flags.branch === undefined) return byId;
  // An empty name is a script's unset variable, and must not mean the working folder.
  const path = name && realPathSoFar(resolve(host.cwd, expandHome(host.home, name)));
  const root = byId ? checkoutOf(byId).root : path;
  const found = projects.find((p) =>
    checkoutOf(p).root === root && p.branch?.name === flags.branch
  );
  if (found) return found;
  throw new UsageError(
    `There is no sandbox "${name}"${flags.branch ? ` with the branch ${flags.branch}` : ""}.`,
    projects.some(({ branch }) => branch?.name === name)
      ? `For the branch sandbox of that name, run \`asylum ${command} -b ${shellQuote(name)}\`.`
      : "Give an id or a project's path from `asylum ls`.",
  );
}

/** What `ls --json` prints, and `status --json` begins with. Keys are added, never taken away. */
export interface Overview {
  id: string;
  project: string;
  projectExists: boolean;
  branch: string | null;
  state: "starting" | "running" | "idle" | "stopped";
  agents: string[];
  sessions: number;
  ports: (Port & { service: string | null })[];
  startedAt: string | null;
  container: string | null;
}

/** Asks no engine: a session is a lock, and `recoverAll` has cleared up after any crash. */
export function overview(project: Project): Overview {
  const { root } = checkoutOf(project);
  const record = sandboxFile(project).read();
  const sandbox = record?.state === "running" ? record : undefined;
  const sessions = liveSessions(project);
  const agents = sessions.filter(({ mode }) => mode === "agent").map(({ agent }) => agent);
  const withoutSessions = sandbox ? "idle" : hasLaunchers(project) ? "starting" : "stopped";
  const ports = sandbox
    ? [
      ...sandbox.plan.ports.map((port) => ({ port, service: null })),
      ...servicePorts(sandbox.plan),
    ]
    : [];
  return {
    id: project.id,
    project: root,
    projectExists: stat(root)?.isDirectory ?? false,
    branch: project.branch?.name ?? null,
    state: sessions.length > 0 ? "running" : withoutSessions,
    agents: [...new Set(agents)].sort(),
    sessions: sessions.length,
    ports: ports.map(({ port, service }) => ({ ...port, service })),
    startedAt: sandbox?.startedAt ?? null,
    container: sandbox?.container ?? null,
  };
}

export function ageOf(time: string): string {
  return formatDuration(Date.now() - Date.parse(time));
}
