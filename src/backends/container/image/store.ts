// What asylum keeps about its builds, in <state>/images/.

import * as v from "valibot";
import type { Host } from "../../../host/host.ts";
import { type Lock, lock } from "../../../host/locks.ts";
import { join } from "../../../host/paths.ts";
import { StateFile } from "../../../host/state.ts";

const SCHEMA = v.object({
  /**
   * The latest value of each build argument that `--rebuild` changes. Every build passes them,
   * or else it would find the layers from before that in the builder's cache.
   */
  refreshed: v.record(v.string(), v.string()),
  /** The last layers of builds that stopped. They have no label yet, so `cleanup` looks here. */
  unfinished: v.array(v.pipe(v.string(), v.hexadecimal())),
});

export type BuildState = v.InferOutput<typeof SCHEMA>;

export function imagesPath(host: Host, name: string): string {
  return join(host.stateDir, "images", name);
}

/** One lock for the build context, the logs and state.json. */
export function lockBuilds(host: Host): Promise<Lock> {
  const onWait = () => host.terminal.note("Waiting for another asylum to finish its image build.");
  return lock(imagesPath(host, "lock"), onWait);
}

function stateFile(host: Host) {
  return new StateFile(imagesPath(host, "state.json"), 1, SCHEMA);
}

export function readBuildState(host: Host): BuildState {
  return stateFile(host).read() ?? { refreshed: {}, unfinished: [] };
}

export function updateBuildState(host: Host, change: Partial<BuildState>): void {
  stateFile(host).write({ ...readBuildState(host), ...change });
}
