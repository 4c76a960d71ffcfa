// Sandboxes as containers, on Docker or Podman.

import { loadGlobalConfig } from "../../config/load.ts";
import { asFailure, UsageError } from "../../host/errors.ts";
import { removeIfEmpty } from "../../host/files.ts";
import { shortHash } from "../../host/hash.ts";
import type { Host } from "../../host/host.ts";
import { isWithin, join } from "../../host/paths.ts";
import { allFinished } from "../../host/process.ts";
import { givenBinds } from "../../plan/mounts.ts";
import { type Plan, serviceBinds } from "../../plan/plan.ts";
import type { Project } from "../../project/identity.ts";
import {
  type Backend,
  EngineUnreachable,
  PartlyRemoved,
  type Recorded,
  type SandboxRequest,
} from "../backend.ts";
import { engineOf, newSaved, readSaved } from "./context.ts";
import type { Engine } from "./engine/client.ts";
import {
  findContainers,
  inspectContainers,
  killAll,
  removeContainers,
} from "./engine/containers.ts";
import { askEngine, connect, engineSockets } from "./engine/detect.ts";
import { LABEL, labelsOf } from "./engine/labels.ts";
import { removeNetworks } from "./engine/networks.ts";
import { imageRecipe } from "./image/recipe.ts";
import { installation } from "./installation.ts";
import { PROBE_FOLDER, proxyContainerName } from "./names.ts";
import { needsEgressProxy } from "./proxy/relays.ts";
import { emptySandboxFolders } from "./sandbox-folder.ts";
import { ContainerSandbox } from "./sandbox.ts";
import { stopServices } from "./services/start.ts";
import { prepare } from "./start.ts";

const STOP_FIRST = "End its sessions (or run `asylum stop`), then try again.";

export function containerBackend(host: Host): Backend {
  return {
    async check({ plan, config }) {
      refuseEngineSockets(host, plan);
      return { image: (await imageRecipe(host, config)).tag };
    },
    prepare: (request, options) => prepare(host, request, options),
    open(project, record, launcher) {
      const saved = readSaved(record.saved);
      if (!saved) throw new UsageError("The record of the sandbox is damaged.", STOP_FIRST);
      return new ContainerSandbox(host, project, record.plan, saved, launcher);
    },
    find: (request) => findSandbox(host, request),
    remove: (project, record) => remove(host, project, record),
    async installation(config, record) {
      const saved = readSaved(record?.saved);
      const connection = saved ? askEngine(engineOf(host, saved)) : connect(host, config.engine);
      return installation(host, config, await connection);
    },
  };
}

/** Without a record, only the container's label can say what it enforces. */
async function findSandbox(host: Host, { project, plan, config }: SandboxRequest) {
  const connection = await connect(host, config.engine);
  const names = await findContainers(connection.engine, await labelsOf(host, project, "sandbox"));
  const found = (await inspectContainers(connection.engine, names)).find(({ running }) => running);
  if (!found) return undefined;
  const { tag } = await imageRecipe(host, config);
  if (found.labels[LABEL.plan] !== await shortHash([plan, tag])) {
    throw new UsageError(
      "The record of the running sandbox is damaged, and it was started with other settings.",
      STOP_FIRST,
    );
  }
  return { ...newSaved({ host, project, connection }, tag), container: found.name };
}

/** Finds containers by label, because a killed launcher may have made more than it recorded. */
async function remove(host: Host, project: Project, record?: Recorded): Promise<void> {
  const saved = readSaved(record?.saved);
  const engine = saved
    ? engineOf(host, saved)
    : (await connect(host, (await loadGlobalConfig(host)).engine)).engine;
  try {
    await removeParts(engine, project, record);
    emptySandboxFolders(project);
    removeIfEmpty(join(project.root, PROBE_FOLDER));
  } catch (error) {
    if (error instanceof EngineUnreachable) throw error;
    if (!await killAll(engine, await labelsOf(host, project))) throw error;
    const { message, nextStep } = asFailure(error);
    throw new PartlyRemoved(message, nextStep);
  }
}

async function removeParts(engine: Engine, project: Project, record?: Recorded): Promise<void> {
  const labels = await labelsOf(engine.host, project);
  const saved = readSaved(record?.saved);
  const hasProxy = saved && record && needsEgressProxy(record.plan);
  const known = saved ? [saved.container, ...hasProxy ? [proxyContainerName(saved)] : []] : [];
  const removal = removeContainers(engine, known);
  const [found] = await allFinished(findContainers(engine, labels), removal);
  const mayHaveServices = !record || Object.keys(record.plan.services).length > 0;
  if (mayHaveServices) await stopServices(engine, project);
  await removeContainers(engine, found.filter((name) => !known.includes(name)));
  if (mayHaveServices) await removeNetworks(engine, labels);
}

export function refuseEngineSockets(host: Pick<Host, "env" | "home">, plan: Plan): void {
  const volumes = givenBinds(plan).filter(({ source }) => source !== plan.root);
  let sockets: string[] | undefined;
  for (const { source } of [...volumes, ...serviceBinds(plan)]) {
    const holdsOne = (sockets ??= engineSockets(host)).some((path) => isWithin(source, path));
    if (!holdsOne && !/\/(docker|podman|containerd)\.sock$/.test(source)) continue;
    throw new UsageError(
      `The volume ${source} would give the sandbox the engine's socket, and so the whole host.`,
      "Remove the volume. `--docker` gives the sandbox an engine of its own.",
    );
  }
}
