import { contextOf } from "../backends/select.ts";
import type { Host } from "../host/host.ts";
import { abbreviateHome } from "../host/paths.ts";
import { ageOf, table } from "../host/text.ts";
import { describePort } from "../plan/describe.ts";
import { forEachProject } from "../project/registry.ts";
import { type Overview, overview } from "../session/inventory.ts";
import type { Command } from "./command.ts";

const HEADING = ["PROJECT", "BRANCH", "STATE", "AGENT", "SESSIONS", "PORTS", "AGE", "ID"];

export const run: Command = async ({ flags }, host) => {
  const sandboxes = (await forEachProject(host, (project) => overview(contextOf(host, project))))
    .sort((
      a,
      b,
    ) => a.project.localeCompare(b.project) || (a.branch ?? "").localeCompare(b.branch ?? ""));
  if (flags.json) return host.terminal.printJson(sandboxes);
  if (sandboxes.length === 0) {
    return host.terminal.note("There are no sandboxes yet. Run `asylum` in a project.");
  }
  host.terminal.print(table([HEADING, ...sandboxes.map((sandbox) => row(host, sandbox))]));
  if (sandboxes.some(({ projectExists }) => !projectExists)) {
    host.terminal.note(
      "If you moved a folder, `asylum status` there offers to adopt its sandbox. " +
        "`asylum rm ID` removes one.",
    );
  }
};

function row({ home }: Host, sandbox: Overview): string[] {
  return [
    abbreviateHome(home, sandbox.project) + (sandbox.projectExists ? "" : " (folder is gone)"),
    sandbox.branch,
    sandbox.state,
    sandbox.agents.join(","),
    `${sandbox.sessions}`,
    // As they would be written after -p.
    [
      ...sandbox.ports.map((port) => describePort(port).replace(/^127\.0\.0\.1:/, "")),
      ...sandbox.forwarded.map((port) => `${port.host}:${port.sandbox}`),
    ].join(","),
    sandbox.startedAt && ageOf(sandbox.startedAt),
    sandbox.id,
  ].map((cell) => cell || "-");
}
