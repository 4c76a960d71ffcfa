// Takes a sandbox down. But for `recover`, the caller holds the sandbox's lock.

import type { Engine } from "../backends/container/engine/client.ts";
import {
  findContainers,
  isRunning,
  removeContainers,
  stopContainers,
} from "../backends/container/engine/containers.ts";
import { EngineUnreachable } from "../backends/container/engine/failures.ts";
import { removeNetworks } from "../backends/container/engine/networks.ts";
import { messageOf } from "../host/errors.ts";
import { lstat, remove } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { isLocked } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";
import { noteIdle } from "../checkpoints/activity.ts";
import { isGuardArmed, reportGuard, sweepGuard } from "../guard/guard.ts";
import { removeMountPoints } from "./mount-points.ts";
import {
  engineOf,
  gateFolder,
  guestFolder,
  labelsOf,
  lockSandbox,
  type Sandbox,
  sandboxFile,
} from "./record.ts";
import { hasLaunchers, hasSessions } from "./sessions.ts";

/** Held by the reaper that waits out `keep-alive`. */
export function keeperLock(project: Project): string {
  return join(project.stateDir, "keeper.lock");
}

export async function isKeptAlive(
  host: Host,
  project: Project,
  sandbox: Sandbox,
): Promise<boolean> {
  if (sandbox.state !== "running" || sandbox.keepAlive === 0) return false;
  // A keeper watches the container, so while there is one the engine need not be asked.
  return isLocked(keeperLock(project)) ||
    await isRunning(engineOf(host, sandbox), sandbox.container);
}

/** Removes whatever is there of the project's sandbox, sessions or not. */
export async function retire(host: Host, project: Project): Promise<void> {
  const file = sandboxFile(project);
  if (!lstat(file.path)) return await sweepGuard(host, project, { final: true });
  const sandbox = file.read();
  await removeEverything(host, project, await engineFor(host, sandbox), sandbox);
  removeMountPoints(sandbox?.mountPoints ?? []);
  // It may hold the password of a company's proxy.
  remove(gateFolder(project));
  // Here, so that the next start need not.
  remove(guestFolder(project));
  await sweepGuard(host, project, { final: true });
  await closingCheckpoint(host, project);
  remove(file.path);
}

/** For a sandbox that stays up a while after its last session. */
export async function rest(host: Host, project: Project): Promise<void> {
  if (!hasSessions(project)) await closingCheckpoint(host, project);
}

/** Marks where the sessions' changes end, so that the user's later ones are not taken for them. */
async function closingCheckpoint(host: Host, project: Project): Promise<void> {
  noteIdle(project);
  const { checkpointAfterSandbox } = await import("../checkpoints/sessions.ts");
  // The checkpoint that undo needs was taken before. A full disk must not keep the sandbox up.
  await checkpointAfterSandbox(host, project).catch((error) =>
    host.terminal.warn(`No checkpoint was taken after the sandbox: ${messageOf(error)}`)
  );
}

/** The engine that the sandbox was started on, or without a record the one that is chosen now. */
export async function engineFor(host: Host, sandbox?: Sandbox): Promise<Engine> {
  if (sandbox) return engineOf(host, sandbox);
  const [{ connect }, { loadGlobalConfig }] = await Promise.all([
    import("../backends/container/engine/detect.ts"),
    import("../config/load.ts"),
  ]);
  return (await connect(host, (await loadGlobalConfig(host)).engine)).engine;
}

/** By label, which also finds what a killed launcher made without noting it. */
async function removeEverything(host: Host, project: Project, engine: Engine, sandbox?: Sandbox) {
  const labels = await labelsOf(host, project);
  const mayHaveServices = !sandbox || Object.keys(sandbox.plan.services).length > 0;
  if (mayHaveServices) {
    await stopContainers(
      engine,
      await findContainers(engine, await labelsOf(host, project, "service")),
    );
  }
  await removeContainers(engine, await findContainers(engine, labels));
  if (mayHaveServices) await removeNetworks(engine, labels);
}

/** `later`: it is kept alive, or its engine is away, so a reaper has to wait. */
export async function retireIfIdle(host: Host, project: Project): Promise<"done" | "later"> {
  if (hasSessions(project)) return "done";
  noteIdle(project);
  try {
    const sandbox = sandboxFile(project).read();
    if (sandbox && await isKeptAlive(host, project, sandbox)) return "later";
    await retire(host, project);
    return "done";
  } catch (error) {
    if (!(error instanceof EngineUnreachable)) throw error;
    await sweepGuard(host, project, { final: false });
    return "later";
  }
}

/** Finishes what a crash left undone, and says what the guard has found since anyone looked. */
export async function recover(host: Host, project: Project): Promise<void> {
  const hasRemains = lstat(sandboxFile(project).path) || isGuardArmed(project);
  if (hasRemains && !isLocked(keeperLock(project)) && !hasLaunchers(project)) {
    using _lock = await lockSandbox(host, project);
    await retireIfIdle(host, project);
  }
  reportGuard(host, project);
}
