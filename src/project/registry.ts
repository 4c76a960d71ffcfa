// Each project's state folder says which project it belongs to.

import * as v from "valibot";
import { list } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { noteFolder } from "./folder.ts";
import { checkoutOf, type Project, projectAt } from "./identity.ts";

const StoredProject = v.object({
  root: v.string(),
  id: v.string(),
  branch: v.optional(v.object({ name: v.string(), of: v.string() })),
});

function projectFile(stateDir: string): StateFile<typeof StoredProject> {
  return new StateFile(join(stateDir, "project.json"), 1, StoredProject);
}

export function storedProject({ root, id, branch }: Project): v.InferOutput<typeof StoredProject> {
  return { root, id, ...branch && { branch: { name: branch.name, of: branch.of.root } } };
}

/** For a launch. */
export function rememberProject(project: Project): void {
  nameProject(project);
  noteFolder(checkoutOf(project));
}

export function nameProject(project: Project): void {
  const [file, stored] = [projectFile(project.stateDir), storedProject(project)];
  if (JSON.stringify(file.read()) !== JSON.stringify(stored)) file.write(stored);
}

/** `json` stands in for the file, which a reaper must not depend on. */
export async function recallProject(
  host: Host,
  stateDir: string,
  json?: string,
): Promise<Project | undefined> {
  const stored = json ? v.parse(StoredProject, JSON.parse(json)) : projectFile(stateDir).read();
  if (!stored) return undefined;
  const { root, id, branch } = stored;
  if (!branch) return { root, id, stateDir };
  const of = await projectAt(host, branch.of);
  return { root, id, stateDir, branch: { name: branch.name, of } };
}

/** What `action` gives for each project. One's trouble is a warning, and stops no other. */
export async function forEachProject<T>(
  host: Host,
  action: (project: Project) => T | Promise<T>,
): Promise<T[]> {
  const folder = join(host.stateDir, "projects");
  const results: T[] = [];
  for (const { name } of await host.terminal.warnOnError(() => list(folder)) ?? []) {
    await host.terminal.warnOnError(async () => {
      const project = await recallProject(host, join(folder, name));
      if (project) results.push(await action(project));
    });
  }
  return results;
}
