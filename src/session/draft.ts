// Settles what to make, and on which engine. Asking the engine what it is takes 60 ms, and the
// answer hardly ever changes. So the container starts on the last answer while it is asked again.

import * as v from "valibot";
import { Engine } from "../backends/container/engine/client.ts";
import type { ContainerSpec } from "../backends/container/engine/container-spec.ts";
import { makeContainer, removeContainers } from "../backends/container/engine/containers.ts";
import { connect, type Connection } from "../backends/container/engine/detect.ts";
import { chosenEngine, endpointOf } from "../backends/container/engine/endpoint.ts";
import {
  EngineFactsSchema,
  isUserRootInside,
  requireLimits,
} from "../backends/container/engine/facts.ts";
import { EngineUnreachable } from "../backends/container/engine/failures.ts";
import { remove } from "../host/files.ts";
import { randomId } from "../host/hash.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { sandboxContainer } from "../backends/container/spec.ts";
import type { Intent } from "../launch/context.ts";
import { prepareMounts, prepareProbe, removeMountPoints } from "./mount-points.ts";
import { needsGate } from "../backends/container/proxy/relays.ts";
import type { Plan } from "../plan/plan.ts";
import { type Sandbox, sandboxFile } from "./record.ts";
import type { Session } from "./sessions.ts";

/** A sandbox that is on record, and whose mounts are ready. */
export interface Draft {
  connection: Connection;
  sandbox: Sandbox;
  spec: ContainerSpec;
  /** Set if its container is on the way already. */
  started?: Promise<unknown>;
}

const LastAnswerSchema = v.object({
  /** What led to this engine. */
  choice: v.string(),
  name: v.picklist(["docker", "podman"]),
  facts: EngineFactsSchema,
});

/** Whether the sandbox is one container, with neither a gate nor services. */
export function standsAlone(plan: Plan): boolean {
  return Object.keys(plan.services).length === 0 && !needsGate(plan);
}

export async function draftSandbox(intent: Intent, session: Session): Promise<Draft> {
  const { host, project, config, plan } = intent;
  const file = new StateFile(join(project.stateDir, "engine.json"), 1, LastAnswerSchema);
  const choice = JSON.stringify([chosenEngine(host.env, config.engine), endpointOf(host.env)]);
  const last = file.read();

  let early: Draft | undefined;
  if (last?.choice === choice && standsAlone(plan)) {
    const engine = new Engine(last.name, host.terminal, host.env);
    engine.onClient = session.track;
    early = await draft(intent, { engine, facts: last.facts });
    early.started = makeContainer(early.connection, "start", early.spec);
    // Whoever takes the draft hears of a failure.
    early.started.catch(() => {});
  }

  let connection: Connection;
  try {
    connection = await connectFor(intent, session);
    requireLimits(connection.facts, config.limits);
    const answer = { choice, name: connection.engine.name, facts: connection.facts };
    if (JSON.stringify(answer) !== JSON.stringify(last)) file.write(answer);
    else if (early) return early;
  } catch (error) {
    if (early) await withdraw(intent, early);
    throw error;
  }
  if (early) await withdraw(intent, early);
  return await draft(intent, connection);
}

async function draft(intent: Intent, connection: Connection): Promise<Draft> {
  const { project, plan } = intent;
  const probe = prepareProbe(plan);
  const mountPoints = [...probe.made ? [probe.path] : [], ...prepareMounts(plan)];
  const sandbox = { ...describe(intent, connection), mountPoints };
  sandboxFile(project).write(sandbox);
  return { connection, sandbox, spec: await sandboxContainer(intent, sandbox, probe.path) };
}

/** Nothing but the container's own set-up has run in it. */
async function withdraw({ project }: Intent, { connection, sandbox, started }: Draft) {
  await Promise.allSettled([started]);
  await removeContainers(connection.engine, [sandbox.container]).catch((error) => {
    if (!(error instanceof EngineUnreachable)) throw error;
  });
  removeMountPoints(sandbox.mountPoints);
  remove(sandboxFile(project).path);
}

export async function connectFor({ host, config }: Intent, session?: Session): Promise<Connection> {
  const connection = await connect(host, config.engine);
  connection.engine.onClient = session?.track;
  return connection;
}

export function describe(intent: Intent, { engine, facts }: Connection): Sandbox {
  const { host, project, plan, config } = intent;
  const rootIsUser = isUserRootInside(facts);
  return {
    state: "starting",
    // Never the name of an earlier one, which a killed launcher's client may still be making.
    container: `asylum-${project.id}-${randomId().slice(0, 6)}`,
    engine: engine.name,
    endpoint: endpointOf(host.env),
    context: facts.context,
    uid: rootIsUser ? 0 : host.uid,
    gid: rootIsUser ? 0 : host.gid,
    startedAt: new Date().toISOString(),
    keepAlive: config.keepAlive,
    plan,
    reachable: [],
    mountPoints: [],
  };
}
