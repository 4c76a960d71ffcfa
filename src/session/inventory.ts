// All the sandboxes that this state folder knows, running or not.

import { contextOf, type ProjectContext } from "../backends/select.ts";
import { selectProject } from "../branches/select.ts";
import { type Forwarded, readForwarded } from "../bridge/ports/forwarded.ts";
import type { ParsedArgs } from "../cli/args.ts";
import { UsageError } from "../host/errors.ts";
import { realPathSoFar, stat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { expandHome, resolve } from "../host/paths.ts";
import { shellQuote } from "../host/text.ts";
import { allPorts } from "../plan/plan.ts";
import { checkoutOf, type Project } from "../project/identity.ts";
import { loginProjects } from "../project/login-project.ts";
import { forEachProject } from "../project/registry.ts";
import { runningRecord } from "./record.ts";
import { hasLaunchers, liveSessions } from "./sessions.ts";
import { recover } from "./teardown.ts";

/** Finishes what crashes left undone, above all the guard's work. */
export async function recoverAll(host: Host): Promise<void> {
  await forEachProject(host, (project) => recover(contextOf(host, project)));
  for (const project of loginProjects(host)) {
    await host.terminal.warnOnError(() => recover(contextOf(host, project)));
  }
}

/** The project that the arguments name, by id or by a path that may be gone; else this one. */
export async function chosenProject(host: Host, args: ParsedArgs): Promise<Project> {
  const { command, args: [name], flags } = args;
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
  ports: ReturnType<typeof allPorts>;
  /** On the host's loopback, for as long as they listen inside. */
  forwarded: Forwarded[];
  startedAt: string | null;
  container: string | null;
}

/** Asks no engine: a session is a lock, and `recoverAll` has cleared up after any crash. */
export function overview({ backend, project }: ProjectContext): Overview {
  const { root } = checkoutOf(project);
  const record = runningRecord(project);
  const sessions = liveSessions(project);
  const agents = sessions.filter(({ mode }) => mode === "agent").map(({ agent }) => agent);
  const withoutSessions = record ? "idle" : hasLaunchers(project) ? "starting" : "stopped";
  return {
    id: project.id,
    project: root,
    projectExists: stat(root)?.isDirectory ?? false,
    branch: project.branch?.name ?? null,
    state: sessions.length > 0 ? "running" : withoutSessions,
    agents: [...new Set(agents)].sort(),
    sessions: sessions.length,
    ports: record ? allPorts(record.plan) : [],
    forwarded: record ? readForwarded(project, record.startedAt) : [],
    startedAt: record?.startedAt ?? null,
    container: record ? backend.open(project, record).details.container : null,
  };
}
