// Started by a session's watcher, never by hand. An update can come between a session's start and
// its end, so every later asylum must take the arguments that this one passes.

import { contextOf } from "../backends/select.ts";
import { recallProject } from "../project/registry.ts";
import { reap } from "../session/reaper.ts";
import type { Command } from "./command.ts";

export const run: Command = async ({ args: [stateDir = "", session = "", json] }, host) => {
  const project = await recallProject(host, stateDir, json);
  if (project) await reap(contextOf(host, project), session);
};
