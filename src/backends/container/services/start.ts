// Containers beside the sandbox, on a network that is the project's alone.

import { expander } from "../../../config/env/variables.ts";
import type { Service, Volume } from "../../../config/settings.ts";
import { EngineError } from "../../../host/errors.ts";
import { allFinished, SHELL } from "../../../host/process.ts";
import { isFiltered, proxyVariables } from "../../../network/policy.ts";
import { HOSTNAME } from "../../../plan/plan.ts";
import type { Project } from "../../../project/identity.ts";
import type { StartContext } from "../context.ts";
import type { Engine } from "../engine/client.ts";
import type { ContainerMount, ContainerSpec } from "../engine/container-spec.ts";
import { findContainers, makeContainer, removeContainers } from "../engine/containers.ts";
import { labelsOf } from "../engine/labels.ts";
import { createNetwork, type Network } from "../engine/networks.ts";
import { type ImageDefaults, pulledImage } from "../engine/pull.ts";
import { listVolumes, removeVolumes } from "../engine/volumes.ts";
import { projectVolume, PROXY_ALIAS, serviceContainerName } from "../names.ts";
import { direct } from "../proxy/relays.ts";
import { behaviourOf } from "./behaviour.ts";
import { handOver } from "./handover.ts";
import { awaitReady, notStarted } from "./ready.ts";

interface PulledService {
  name: string;
  service: Service;
  image: ImageDefaults;
}

export interface Prepared {
  pulled: PulledService[];
  fillIn(text: string): string;
}

interface ServicesContext extends StartContext, Prepared {
  network: Network;
  sandboxStarted: Promise<unknown>;
}

/** Pulls their images. Undefined if there are no services. */
export async function prepare(
  { host, plan, config, connection: { engine }, signal }: StartContext,
): Promise<Prepared | undefined> {
  const services = Object.entries(plan.services);
  if (services.length === 0) return undefined;
  const fillIn = await expander(host, config);
  const pulled = await allFinished(...services.map(async ([name, service]) => (
    { name, service, image: await pulledImage(engine, service.image, signal) }
  )));
  return { pulled, fillIn };
}

export async function createOwnNetwork(
  { host, project, plan, connection, saved }: StartContext,
): Promise<Network> {
  return await createNetwork(connection, {
    name: saved.container,
    labels: await labelsOf(host, project, "network"),
    closed: plan.network.mode !== "open",
    aliases: [HOSTNAME, PROXY_ALIAS, ...Object.keys(plan.services)],
  });
}

/** Returns when all are ready. The first to fail stops the others. */
export async function start(context: ServicesContext): Promise<void> {
  const oldVolumes = await dataVolumes(context);
  const failure = new AbortController();
  const signal = AbortSignal.any([failure.signal, context.signal]);
  const starts = context.pulled.map((one) => startService({ ...context, signal }, one, oldVolumes));
  await Promise.all(starts.map((start) => start.catch((error) => failure.abort(error))));
  if (!signal.aborted) return;
  await removeNewVolumes(context, oldVolumes);
  throw signal.reason;
}

async function startService(
  context: ServicesContext,
  { name, service, image }: PulledService,
  oldVolumes: string[],
): Promise<void> {
  const { plan, connection, saved, fillIn, signal } = context;
  const { engine } = connection;
  const proxies = isFiltered(plan) ? proxyVariables(plan, {}, PROXY_ALIAS) : {};
  const behaviour = behaviourOf(service, image, fillIn, proxies);
  const place = await surroundings(context, { name, service, image });
  const container = serviceContainerName(saved, name);

  await makeContainer(connection, "start", { ...place, ...behaviour.start, name: container })
    .catch((error) => Promise.reject(explain(error, name, behaviour.handover !== undefined)));
  const starting = {
    ...behaviour,
    name,
    container,
    isFirstStart: place.mounts.some((m) => m.kind === "volume" && !oldVolumes.includes(m.name)),
    client: () => context.sandboxStarted.then(() => saved.container),
  };
  const sent = behaviour.handover && await handOver(engine, container, behaviour.handover);
  if (sent && !sent.ok) throw await notStarted(engine, starting, "took no variables", sent);
  await awaitReady(engine, starting, signal);
}

async function surroundings(
  context: ServicesContext,
  { name, service, image }: PulledService,
): Promise<Omit<ContainerSpec, "name" | "args"> & { mounts: ContainerMount[] }> {
  const { host, project, plan, network } = context;
  const isOpen = plan.network.mode === "open";
  // What an image declares as a volume is its data, which would otherwise go with the container.
  const declared = image.volumes
    .filter((target) => !service.volumes.some((volume) => volume.target === target))
    .map((target) => ({ source: "", target, readOnly: false }));
  return {
    image: service.image,
    labels: await labelsOf(host, project, "service"),
    mounts: await Promise.all(
      [...service.volumes, ...declared].map((v) => mount(context, name, v)),
    ),
    // Under a policy it has no route to the host, and the egress proxy relays these.
    ports: isOpen ? service.ports.map(direct) : [],
    network: network.member(name),
    noOutsideNames: !isOpen,
    hosts: network.hosts,
    capabilities: "service",
    limits: { pids: plan.limits.pids },
  };
}

async function mount(context: StartContext, name: string, volume: Volume): Promise<ContainerMount> {
  const { source, target, readOnly } = volume;
  if (source.startsWith("/")) return { kind: "bind", source, target, readOnly };
  // Services share a volume that has a name. Any other is one service's own.
  const key = `service:${source || `${name}:${target}`}`;
  return { ...await projectVolume(context, target, "data", key), readOnly };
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

async function dataVolumes({ host, project, connection }: StartContext): Promise<string[]> {
  const volumes = await listVolumes(connection.engine, await labelsOf(host, project, "data"));
  return volumes.map(({ name }) => name);
}

/** A volume that a failed start made holds nobody's work, and may hold half a database. */
async function removeNewVolumes(context: StartContext, oldVolumes: string[]) {
  const { project, connection: { engine } } = context;
  const made = (await dataVolumes(context)).filter((name) => !oldVolumes.includes(name));
  if (made.length === 0) return;
  await removeContainers(engine, await stopServices(engine, project));
  await removeVolumes(engine, made);
}

/** Gives each time to end by itself, as a database needs. Returns their containers. */
export async function stopServices(engine: Engine, project: Project): Promise<string[]> {
  const names = await findContainers(engine, await labelsOf(engine.host, project, "service"));
  if (names.length > 0) await engine.attempt(["stop", ...names]);
  return names;
}
