// What Docker does by itself when it makes a container, and Podman has to be told first.

import { allFinished } from "../../../host/process.ts";
import type { Engine } from "./client.ts";
import { type ContainerSpec, networkOf, SHARED_NETWORK } from "./container-spec.ts";
import type { Connection } from "./detect.ts";
import { labelArgs } from "./labels.ts";

/** Keeps a network apart from those others that have it too. */
export const ISOLATED = "--opt=isolate=true";

/** Longer than a start takes, even on a busy machine. */
const SLOW_START_MS = 5000;

export async function preparePodman({ engine, facts }: Connection, spec: ContainerSpec) {
  await allFinished(
    createVolumes(engine, spec),
    networkOf(spec, facts) === SHARED_NETWORK &&
      create(engine, ["network", "create", ISOLATED, "--disable-dns", SHARED_NETWORK]),
  );
}

/** Podman cannot label a volume as it mounts it. */
async function createVolumes(engine: Engine, { mounts = [] }: ContainerSpec): Promise<void> {
  const volumes = mounts.filter((mount) => mount.kind === "volume");
  if (volumes.length === 0) return;
  const existing = await engine.lines(["volume", "ls", "--quiet"]);
  await allFinished(
    ...volumes.filter(({ name }) => !existing.includes(name))
      .map(({ name, labels }) => create(engine, ["volume", "create", ...labelArgs(labels), name])),
  );
}

const create = (engine: Engine, args: string[]) => engine.tolerating(/already exists/, args);

/** Until disposed. Podman may copy a whole image to give it the user's ids, and says nothing. */
export function explainSlowStart(engine: Engine): Disposable {
  const note = "Rootless Podman adapts each new image to your user once, which can take a minute.";
  return engine.host.terminal.noteIfSlow(note, SLOW_START_MS);
}
