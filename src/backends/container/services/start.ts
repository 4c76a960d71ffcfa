// Containers beside the sandbox, on a network that is the project's alone.

import type { Service } from "../../../config/settings.ts";
import { expander } from "../../../config/env/variables.ts";
import {
  findContainers,
  makeContainer,
  removeContainers,
  stopContainers,
} from "../engine/containers.ts";
import type { Connection } from "../engine/detect.ts";
import { createNetwork, type Network } from "../engine/networks.ts";
import { pulledImage } from "../engine/pull.ts";
import { listVolumes, removeVolumes } from "../engine/volumes.ts";
import { EngineError } from "../../../host/errors.ts";
import { SANDBOX_ALIAS } from "../spec.ts";
import type { Intent } from "../../../launch/context.ts";
import { GATE_ALIAS, isProxied, proxyVariables } from "../../../network/proxy.ts";
import { labelsOf, type Sandbox } from "../../../session/record.ts";
import { behaviourOf } from "./behaviour.ts";
import { serviceContainerName, surroundings } from "./container.ts";
import { handOver, SHELL } from "./handover.ts";
import { awaitReady, notStarted } from "./ready.ts";

/** What the services of one start have in common. */
interface Setting {
  intent: Intent;
  connection: Connection;
  sandbox: Sandbox;
  network: Network;
  sandboxStarted: Promise<unknown>;
  fillIn(text: string): string;
  /** The data volumes that were there before. */
  oldVolumes: string[];
  /** Aborts when any of them fails. */
  signal: AbortSignal;
}

export async function createServiceNetwork(
  { host, project, plan }: Intent,
  connection: Connection,
  sandbox: Sandbox,
): Promise<Network> {
  return await createNetwork(connection, {
    name: sandbox.container,
    labels: await labelsOf(host, project, "network"),
    closed: plan.network.mode !== "open",
    aliases: [SANDBOX_ALIAS, GATE_ALIAS, ...Object.keys(plan.services)],
  });
}

/** Returns when all are ready. */
export async function startServices(
  intent: Intent,
  connection: Connection,
  sandbox: Sandbox,
  network: Network,
  sandboxStarted: Promise<unknown>,
): Promise<void> {
  const { host, project, plan, loaded } = intent;
  const fillIn = await expander(host, project, loaded);
  const oldVolumes = await dataVolumes(intent, connection);
  const failure = new AbortController();
  const { signal } = failure;
  const common = { intent, connection, sandbox, network, sandboxStarted, fillIn, oldVolumes };
  await Promise.all(
    Object.entries(plan.services).map(([name, service]) =>
      startService({ ...common, signal }, name, service).catch((error) => failure.abort(error))
    ),
  );
  if (!signal.aborted) return;
  await takeBack(intent, connection, oldVolumes);
  throw signal.reason;
}

async function startService(setting: Setting, name: string, service: Service): Promise<void> {
  const { intent, connection, sandbox, network, fillIn, oldVolumes, signal } = setting;
  const { host: { terminal }, plan } = intent;
  const { engine } = connection;
  const image = await pulledImage(terminal, engine, service.image, signal);
  const proxies = isProxied(plan) ? proxyVariables(plan, {}, GATE_ALIAS) : {};
  const behaviour = behaviourOf(service, image, fillIn, proxies);
  const place = await surroundings(intent, name, service, image, network);
  const container = serviceContainerName(sandbox, name);

  await makeContainer(connection, "start", { ...place, ...behaviour.start, name: container })
    .catch((error) => Promise.reject(explain(error, name, behaviour.handover !== undefined)));
  const starting = {
    ...behaviour,
    name,
    container,
    isFirstStart: place.mounts.some((m) => m.kind === "volume" && !oldVolumes.includes(m.name)),
    client: () => setting.sandboxStarted.then(() => sandbox.container),
  };
  const sent = behaviour.handover && await handOver(engine, container, behaviour.handover);
  if (sent && !sent.ok) throw await notStarted(engine, starting, "took no variables", sent);
  await awaitReady(terminal, engine, starting, signal);
}

function explain(error: unknown, name: string, needsShell: boolean): unknown {
  if (!(error instanceof EngineError)) return error;
  if (!/executable file|exec: "|no command/i.test(error.message)) {
    return new EngineError(`The service ${name} could not start. ${error.message}`, error.nextStep);
  }
  return needsShell
    ? new EngineError(
      `The service ${name} uses \${NAME}, which needs ${SHELL}, and its image has none.`,
      "Use an image that has a shell, or write the value out.",
    )
    : new EngineError(
      `The service ${name} cannot run its command. ${error.message}`,
      `Set \`services.${name}.command\` to a program that its image has.`,
    );
}

async function dataVolumes({ host, project }: Intent, { engine }: Connection): Promise<string[]> {
  const volumes = await listVolumes(engine, await labelsOf(host, project, "data"));
  return volumes.map(({ name }) => name);
}

/** A volume that a failed start made holds nobody's work, and may hold half a database. */
async function takeBack(intent: Intent, connection: Connection, oldVolumes: string[]) {
  const { host, project } = intent;
  const { engine } = connection;
  const made = (await dataVolumes(intent, connection)).filter((name) => !oldVolumes.includes(name));
  if (made.length === 0) return;
  const containers = await findContainers(engine, await labelsOf(host, project, "service"));
  await stopContainers(engine, containers);
  await removeContainers(engine, containers);
  await removeVolumes(engine, made);
}
