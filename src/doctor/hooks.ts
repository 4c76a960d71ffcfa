// Whether the sandbox has the programs that the agents' hooks run.

import type { Agent } from "../agents/agent.ts";
import { agentFolder, allAgents } from "../agents/catalog.ts";
import { isSeeded } from "../agents/seed.ts";
import type { Installation } from "../backends/backend.ts";
import { attempt } from "../host/errors.ts";
import { stat } from "../host/files.ts";
import { type Finding, ok, warn } from "../host/finding.ts";
import { isWithin, rebase } from "../host/paths.ts";
import type { PlannedLaunch } from "../launch/context.ts";
import { describeMissing, hookPrograms } from "../launch/missing-hooks.ts";
import { mountAt } from "../plan/mounts.ts";
import { credentialMode } from "../plan/plan.ts";
import { runningRecord } from "../session/record.ts";
import { hasSessions } from "../session/sessions.ts";
import { configFolders } from "./agents.ts";

export async function checkHooks(planned: PlannedLaunch, installation?: Installation) {
  // A plain launch would join a running sandbox that keeps its credentials outside.
  const running = hasSessions(planned.project) ? runningRecord(planned.project) : undefined;
  const launch: PlannedLaunch = running && credentialMode(running.plan) === "outside"
    ? { ...planned, credentials: "outside" }
    : planned;
  const found = allAgents(launch.config).map((agent) => checkAgent(launch, agent, installation));
  return (await Promise.all(found)).flat();
}

async function checkAgent(
  launch: PlannedLaunch,
  agent: Agent,
  installation?: Installation,
): Promise<Finding[]> {
  const needed = await hookPrograms(launch, agent, foldersOf(launch, agent));
  if (needed.length === 0) return [];
  const verdicts = new Map(needed.map(({ program }) => [program, isThere(launch, agent, program)]));
  const open = [...verdicts.keys()].filter((program) => verdicts.get(program) === undefined);
  const lacking = open.length > 0 ? await installation?.missingCommands(launch, open) : [];
  const findings = needed
    .filter(({ program }) => verdicts.get(program) === false || lacking?.includes(program))
    .map((hook) => describeMissing(launch, agent, hook))
    .map(({ detail, fix }) => warn("hooks", detail, fix));
  if (!lacking) {
    const detail = `The image could not be asked for the programs of ${agent.name}'s hooks.`;
    findings.push(warn("hooks", detail, "Run `asylum doctor` again after a launch."));
  }
  return findings.length > 0
    ? findings
    : [ok("hooks", `No program of ${agent.name}'s hooks was found missing.`)];
}

/** The one that the sandbox mounts, or before it is filled, those that it will be filled from. */
function foldersOf({ host, credentials }: PlannedLaunch, agent: Agent): string[] {
  return credentials === "outside" && isSeeded(host, agent, credentials)
    ? [agentFolder(host, agent, credentials)]
    : configFolders(host, agent);
}

/** Undefined if only the image can say. */
function isThere(launch: PlannedLaunch, agent: Agent, program: string) {
  const { host, plan } = launch;
  const mount = mountAt(plan.mounts, program);
  if (!mount) return isWithin(host.home, program) ? false : undefined;
  // Only a running sandbox sees into a volume.
  if (mount.kind !== "bind") return mount.kind === "volume";
  const isConfig = mount.target === agent.mountPoint(host.home);
  return (isConfig ? foldersOf(launch, agent) : [mount.source])
    .some((source) => attempt(() => stat(rebase(program, mount.target, source))));
}
