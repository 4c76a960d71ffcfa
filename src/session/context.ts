import type { Backend } from "../backends/backend.ts";
import { selectBackend } from "../backends/select.ts";
import type { Host } from "../host/host.ts";
import type { Project } from "../project/identity.ts";

/** A project, the machine that it is on, and the back end that runs its sandbox. */
export interface ProjectContext {
  host: Host;
  project: Project;
  backend: Backend;
}

export function contextOf(host: Host, project: Project): ProjectContext {
  return { host, project, backend: selectBackend(host) };
}
