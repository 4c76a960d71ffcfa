import { contextOf } from "../backends/select.ts";
import { plural } from "../host/text.ts";
import { chosenProject } from "../session/inventory.ts";
import { liveSessions } from "../session/sessions.ts";
import { isUp, stopSandbox } from "../session/teardown.ts";
import type { Command } from "./command.ts";

export const run: Command = async (args, host) => {
  const project = await chosenProject(host, args);
  const name = project.branch ? `branch sandbox ${project.branch.name}` : "sandbox";
  if (!isUp(project)) return host.terminal.note(`The ${name} is not running.`);
  const count = liveSessions(project).length;
  const what = `the ${name}${count > 0 ? ` and its ${plural(count, "session")}` : ""}`;
  if (args.flags.dryRun) return host.terminal.print(`Would stop ${what}.`);
  await stopSandbox(contextOf(host, project));
  host.terminal.note(`Stopped ${what}.`);
};
