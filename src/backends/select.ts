import type { Host } from "../host/host.ts";
import type { Project } from "../project/identity.ts";
import type { Backend } from "./backend.ts";
import { containerBackend } from "./container/backend.ts";

/** The only way from the rest of asylum into a back end's folder. */
export function selectBackend(host: Host): Backend {
  return containerBackend(host);
}

/** A project, the machine that it is on, and the back end that runs its sandbox. */
export interface ProjectContext {
  host: Host;
  project: Project;
  backend: Backend;
}

export function contextOf(host: Host, project: Project): ProjectContext {
  return { host, project, backend: selectBackend(host) };
}
