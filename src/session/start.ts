// Has the engine make what the plan describes.

import {
  findContainers,
  inspectContainers,
  makeContainer,
  MissingImage,
} from "../backends/container/engine/containers.ts";
import { LABEL } from "../backends/container/engine/labels.ts";
import { UsageError } from "../host/errors.ts";
import { shortHash } from "../host/hash.ts";
import { allFinished } from "../host/process.ts";
import { armGuard } from "../guard/guard.ts";
import { onNetwork } from "../backends/container/spec.ts";
import { connectFor, describe, type Draft, draftSandbox, standsAlone } from "./draft.ts";
import { writeGuestFiles, writeGuestGitFiles } from "../backends/container/guest/folder.ts";
import type { Intent } from "../launch/context.ts";
import { needsGate } from "../backends/container/proxy/relays.ts";
import { labelsOf, type Sandbox, sandboxFile } from "./record.ts";
import { forgetDeadSessions, type Session } from "./sessions.ts";
import { warnOfWeakSpots } from "./welcome.ts";

const SLOW_START = 10_000;

/** Runs `meanwhile` while the engine works. Nothing of the user's runs inside before it is done. */
export async function startSandbox<T>(
  intent: Intent,
  session: Session,
  meanwhile: (sandbox: Sandbox) => Promise<T>,
): Promise<[Sandbox, T]> {
  const { host, project, plan, config } = intent;
  writeGuestFiles(host, project, plan, config);
  const draft = await draftSandbox(intent, session);
  const { sandbox } = draft;
  // One after another: they fit in the engine's time, and all at once they would crowd it.
  async function prepare(): Promise<T> {
    await warnOfWeakSpots(intent);
    forgetDeadSessions(project);
    await writeGuestGitFiles(host, project, plan);
    if (!project.branch) await armGuard(host, project);
    return await meanwhile(sandbox);
  }
  const began = Date.now();
  const [reachable, result] = await allFinished(
    makeContainers(intent, draft),
    prepare(),
  );
  const running: Sandbox = { ...sandbox, state: "running", reachable };
  sandboxFile(project).write(running);
  // The user goes on working through a build, and those edits are not the sandbox's.
  return [running, Date.now() - began > SLOW_START ? await meanwhile(sandbox) : result];
}

/** Returns the hosts that the gate lets through unasked. */
async function makeContainers(intent: Intent, draft: Draft): Promise<string[]> {
  const { host, plan, recipe } = intent;
  const { connection, sandbox, spec } = draft;
  const build = async () => {
    const { ensureImage } = await import("../backends/container/image/build.ts");
    await ensureImage(host, connection.engine, recipe);
  };
  if (standsAlone(plan)) {
    // The image is nearly always there, and asking first would cost every launch a call.
    await (draft.started ?? makeContainer(connection, "start", spec)).catch(async (error) => {
      if (!(error instanceof MissingImage)) throw error;
      await build();
      await makeContainer(connection, "start", spec);
    });
    return [];
  }

  const [services, gate] = await Promise.all([
    import("../backends/container/services/start.ts"),
    import("../backends/container/proxy/egress-proxy.ts"),
    build(),
  ]);
  const network = Object.keys(plan.services).length > 0
    ? await services.createServiceNetwork(intent, connection, sandbox)
    : undefined;
  const started = makeContainer(connection, "start", network ? onNetwork(spec, network) : spec);
  const [reachable] = await allFinished(
    needsGate(plan) ? gate.startGate(intent, connection, sandbox, network) : [],
    network && services.startServices(intent, connection, sandbox, network, started),
    started,
  );
  return reachable;
}

export async function rebuild(intent: Intent, session: Session): Promise<void> {
  const { ensureImage } = await import("../backends/container/image/build.ts");
  const { engine } = await connectFor(intent, session);
  await ensureImage(intent.host, engine, intent.recipe, { rebuild: true });
}

/** Finds a busy sandbox whose record is lost. Only its label can say what it enforces. */
export async function rediscover(intent: Intent): Promise<Sandbox | undefined> {
  const { host, project, plan } = intent;
  const connection = await connectFor(intent);
  const ids = await findContainers(connection.engine, await labelsOf(host, project, "sandbox"));
  const found = (await inspectContainers(connection.engine, ids)).find(({ running }) => running);
  if (!found) return undefined;
  if (found.labels[LABEL.plan] !== await shortHash(plan)) {
    throw new UsageError(
      "The record of the running sandbox is damaged, and it was started with other settings.",
      "End its sessions (or run `asylum stop`), then try again.",
    );
  }
  const sandbox: Sandbox = {
    ...describe(intent, connection),
    state: "running",
    container: found.name,
  };
  sandboxFile(project).write(sandbox);
  return sandbox;
}
