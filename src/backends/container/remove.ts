// Finds a sandbox's containers by label, because a killed launcher may have made more than it recorded.

import { loadGlobalConfig } from "../../config/load.ts";
import { asFailure } from "../../host/errors.ts";
import { remove as removePath, removeIfEmpty } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { join } from "../../host/paths.ts";
import { allFinished } from "../../host/process.ts";
import type { Project } from "../../project/identity.ts";
import { EngineUnreachable, PartlyRemoved, type Recorded } from "../backend.ts";
import { engineOf, readSaved } from "./context.ts";
import type { Engine } from "./engine/client.ts";
import { findContainers, killAll, removeContainers } from "./engine/containers.ts";
import { connect } from "./engine/detect.ts";
import { labelsOf } from "./engine/labels.ts";
import { removeNetworks } from "./engine/networks.ts";
import { guestFolder, PROBE_FOLDER, proxyFolder } from "./names.ts";
import { stopServices } from "./services/start.ts";

export async function remove(host: Host, project: Project, record?: Recorded): Promise<void> {
  const saved = readSaved(record?.saved);
  const engine = saved
    ? engineOf(host, saved)
    : (await connect(host, (await loadGlobalConfig(host)).engine)).engine;
  try {
    await removeParts(engine, project, record);
    // The proxy's may hold the password of a company's proxy.
    for (const folder of [proxyFolder(project), guestFolder(project)]) removePath(folder);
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
  const known = [readSaved(record?.saved)?.container ?? []].flat();
  const [found] = await allFinished(
    findContainers(engine, labels),
    removeContainers(engine, known),
  );
  const mayHaveServices = !record || Object.keys(record.plan.services).length > 0;
  if (mayHaveServices) await stopServices(engine, project);
  await removeContainers(engine, found.filter((name) => !known.includes(name)));
  if (mayHaveServices) await removeNetworks(engine, labels);
}
