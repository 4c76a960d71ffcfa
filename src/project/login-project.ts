// A login's sandbox has no project, but its locks, record and reaper need one to belong to. These
// stand in for it. They are apart from the real ones, so `ls` and `rm` know nothing of them.

import { list } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";
import type { Project } from "./identity.ts";

const folderOf = ({ stateDir }: Host) => join(stateDir, "login-sandboxes");

export function loginProject(host: Host, account: string): Project {
  const stateDir = join(folderOf(host), account);
  return { root: join(stateDir, "no-project"), id: `login-${account}`, stateDir };
}

export function loginProjects(host: Host): Project[] {
  return list(folderOf(host)).filter(({ isDirectory }) => isDirectory)
    .map(({ name }) => loginProject(host, name));
}
