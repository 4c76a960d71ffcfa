// Started by a session's watcher, never by hand. An update can come between a session's start and
// its end, so every later asylum must take the arguments that this one passes.

import { reap } from "../session/reaper.ts";
import { recallProject } from "../session/record.ts";
import type { Command } from "./command.ts";

export const run: Command = async ({ args: [stateDir = "", session = "", described] }, host) => {
  const project = await recallProject(host, stateDir, described);
  if (project) await reap(host, project, session);
};
