// Whether a launch may use the sandbox that is running, and what its user should know if it does.

import { describeSwitches, hostSwitches } from "../bridge/switches.ts";
import { UsageError } from "../host/errors.ts";
import { confirm } from "../host/prompts.ts";
import { printableLine } from "../host/text.ts";
import { agentHosts, policyOf } from "../network/policy.ts";
import { differences, extraReach, newlyHidden, unenforced } from "../plan/drift.ts";
import type { Plan } from "../plan/plan.ts";
import { replacedPaths } from "../session/mount-points.ts";
import { readRecord, type SandboxRecord, writeRecord } from "../session/record.ts";
import { hasSessions, liveSessions, type Mode } from "../session/sessions.ts";
import { isKeptAlive } from "../session/teardown.ts";
import type { PlannedLaunch } from "./context.ts";

const STOP_FIRST = "End its sessions (or run `asylum stop`)";

/** Undefined if a sandbox has to be started: there is none, or an idle one does not fit. */
export async function joinRunning(launch: PlannedLaunch): Promise<SandboxRecord | undefined> {
  const { project, flags } = launch;
  const isBusy = hasSessions(project);
  const record = readRecord(project) ?? (isBusy ? await recoverRecord(launch) : undefined);
  if (record?.state !== "running") return undefined;
  if (isBusy) joinAsItIs(launch, record);
  else if (flags.rebuild || !fits(launch, record)) return undefined;
  else if (!await isKeptAlive(launch, record)) return undefined;
  return await adapt(launch, record);
}

/** Whether a new sandbox would be just like this one. */
export function fits(launch: PlannedLaunch, record: SandboxRecord): boolean {
  return !launch.backend.open(launch.project, record).isElsewhere(launch.config) &&
    whatDiffers(launch, record).length === 0;
}

/** For a sandbox that cannot be replaced now: refuses it, or names what differs. */
export function joinAsItIs(launch: PlannedLaunch, record: SandboxRecord): void {
  const { host: { terminal }, flags, plan } = launch;
  refuseUnsafeJoin(launch, record);
  const changed = [...whatDiffers(launch, record), ...flags.rebuild ? ["rebuilt image"] : []];
  if (changed.length > 0) {
    terminal.note(
      `Joining the running sandbox as it is. These differ, and apply once its sessions have ` +
        `ended: ${changed.join(", ")}.`,
    );
  }
  const exposed = newlyHidden(record.plan, plan, replacedPaths(record));
  if (exposed.length > 0) {
    terminal.warn(
      `These came after the sandbox started, so it can read them: ${exposed.join(", ")}`,
    );
  }
}

export function refuseUnsafeJoin(launch: PlannedLaunch, record: SandboxRecord): void {
  const { backend, project, config, plan } = launch;
  if (backend.open(project, record).isElsewhere(config)) {
    throw new UsageError(
      "This project's sandbox is running on another engine than the one chosen now.",
      `${STOP_FIRST}, or choose that engine again. \`asylum status\` names it.`,
    );
  }
  if (replacedPaths(record).includes(project.root)) {
    throw new UsageError(
      `The running sandbox works in a folder that was at ${project.root}, and has since been ` +
        "moved or replaced.",
      `${STOP_FIRST}, then try again.`,
    );
  }
  const stricter = unenforced(record.plan, plan);
  if (stricter.length > 0) {
    throw new UsageError(
      `The running sandbox does not enforce what is asked for now: ${stricter.join(", ")}.`,
      `${STOP_FIRST}, then try again.`,
    );
  }
}

/** Warns if the joined sandbox reaches more than was asked for. False if the user then declines. */
export async function acceptExtraReach(launch: PlannedLaunch, running: Plan, mode: Mode) {
  const { host: { terminal }, flags, plan, agent } = launch;
  const lines = [...extraReach(running, plan), ...extraSwitches(launch, running)].map(
    printableLine,
  );
  if (lines.length === 0) return true;
  const heading = "The running sandbox was started with more access than this command asks for.";
  terminal.warn([heading, ...lines].join("\n"));
  if (mode !== "agent" || flags.yes || !terminal.canPrompt) return true;
  return await confirm(terminal, `Start ${agent.name} in it all the same?`);
}

/** Every program in a sandbox can use the bridge of any of its sessions. */
function extraSwitches({ project, config }: PlannedLaunch, running: Plan): string[] {
  const allowed = describeSwitches(hostSwitches(config.host, true, running.network.mode));
  const offered = new Set(liveSessions(project).flatMap(({ host = [] }) => host));
  const extra = [...offered].filter((name) => !allowed.includes(name));
  return extra.length > 0
    ? [`Another session has these on under \`host\`: ${extra.join(", ")}.`]
    : [];
}

function whatDiffers({ backend, project, plan, traits }: PlannedLaunch, record: SandboxRecord) {
  const running = backend.open(project, record).traits;
  const names = [
    ...Object.keys(traits).filter((name) => traits[name] !== running[name]),
    ...differences(record.plan, plan),
    ...replacedPaths(record).length > 0 ? ["mounts"] : [],
  ];
  return [...new Set(names)];
}

/** Applies the little that can change in a running sandbox. */
async function adapt(launch: PlannedLaunch, running: SandboxRecord): Promise<SandboxRecord> {
  const { host, backend, project, config, agent } = launch;
  // An agent that joins must reach its own API.
  const added = running.plan.network.mode === "allowlist"
    ? agentHosts(agent, host.env).filter((name) => !running.reachable.includes(name))
    : [];
  if (added.length === 0 && running.keepAlive === config.keepAlive) return running;
  const reachable = [...running.reachable, ...added];
  const record = { ...running, keepAlive: config.keepAlive, reachable };
  if (added.length > 0) await backend.open(project, record).setNetwork(policyOf(record));
  return writeRecord(project, record);
}

/** For a sandbox that has sessions, and whose record is lost. */
async function recoverRecord(launch: PlannedLaunch): Promise<SandboxRecord | undefined> {
  const { backend, project, plan, config: { keepAlive } } = launch;
  const saved = await backend.find(launch);
  const startedAt = new Date().toISOString();
  const unknown = { reachable: [], mountPoints: [], mounted: {} };
  return saved &&
    writeRecord(project, { state: "running", startedAt, keepAlive, plan, saved, ...unknown });
}
