// What the host remembers of a project and of its sandbox, which spares a join any inquiry.

import * as v from "valibot";
import { Engine } from "../backends/container/engine/client.ts";
import { pointedAt } from "../backends/container/engine/endpoint.ts";
import { LABEL, type Labels, ownerOf, type Role } from "../backends/container/engine/labels.ts";
import type { Host } from "../host/host.ts";
import { type Lock, lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { type Project, projectAt } from "../project/identity.ts";
import type { Plan } from "../plan/plan.ts";

const SandboxSchema = v.object({
  /** Written before anything is made, so that a crash leaves word of what to remove. */
  state: v.picklist(["starting", "running"]),
  container: v.string(),
  engine: v.picklist(["docker", "podman"]),
  endpoint: v.record(v.string(), v.string()),
  context: v.optional(v.string()),
  /** Whom sessions run as: under rootless Docker, root inside is the user outside. */
  uid: v.number(),
  gid: v.number(),
  startedAt: v.string(),
  /** Both in milliseconds. */
  keepAlive: v.number(),
  idleSince: v.optional(v.number()),
  plan: v.custom<Plan>((plan) => v.is(v.object({ mounts: v.array(v.object({})) }), plan)),
  /** What an allowlist lets through unasked: agents' hosts and package sources. */
  reachable: v.array(v.string()),
  /** Made on the host only to be mounted over, and removed again if still empty. */
  mountPoints: v.array(v.string()),
});

export type Sandbox = v.InferOutput<typeof SandboxSchema>;

export function sandboxFile({ stateDir }: Project): StateFile<typeof SandboxSchema> {
  return new StateFile(join(stateDir, "sandbox.json"), 1, SandboxSchema);
}

export function gateFolder(project: Project): string {
  return join(project.stateDir, "gate");
}

export function guestFolder(project: Project): string {
  return join(project.stateDir, "guest");
}

export function engineOf(host: Host, { engine, endpoint, context }: Sandbox): Engine {
  return new Engine(engine, host.terminal, pointedAt(host.env, endpoint, context));
}

/** Held by whoever decides whether to start, join or remove the project's sandbox. */
export function lockSandbox(host: Host, project: Project, onWait?: () => void): Promise<Lock> {
  // Outside the project's state folder, which `asylum rm` deletes while holding this.
  return lock(join(host.stateDir, "locks", `${project.id}.lock`), onWait);
}

export async function labelsOf(host: Host, project: Project, role?: Role): Promise<Labels> {
  const labels = { [LABEL.owner]: await ownerOf(host), [LABEL.project]: project.id };
  return role ? { ...labels, [LABEL.role]: role } : labels;
}

const ProjectSchema = v.object({
  root: v.string(),
  id: v.string(),
  branch: v.optional(v.object({ name: v.string(), of: v.string() })),
});

function projectFile(stateDir: string): StateFile<typeof ProjectSchema> {
  return new StateFile(join(stateDir, "project.json"), 1, ProjectSchema);
}

export function rememberProject(project: Project): void {
  const file = projectFile(project.stateDir);
  if (JSON.stringify(file.read()) !== projectText(project)) file.write(projectState(project));
}

function projectState({ root, id, branch }: Project): v.InferOutput<typeof ProjectSchema> {
  return { root, id, ...branch && { branch: { name: branch.name, of: branch.of.root } } };
}

/** What `recallProject` takes in place of the file, for a reaper that must not depend on it. */
export function projectText(project: Project): string {
  return JSON.stringify(projectState(project));
}

export async function recallProject(
  host: Host,
  stateDir: string,
  text?: string,
): Promise<Project | undefined> {
  const state = text ? v.parse(ProjectSchema, JSON.parse(text)) : projectFile(stateDir).read();
  if (!state) return undefined;
  const { root, id, branch } = state;
  if (!branch) return { root, id, stateDir };
  const of = await projectAt(host, branch.of);
  return { root, id, stateDir, branch: { name: branch.name, of } };
}
