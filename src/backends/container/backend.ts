// Sandboxes as containers, on Docker or Podman.

import { attempt, UsageError } from "../../host/errors.ts";
import { realPath } from "../../host/files.ts";
import { shortHash } from "../../host/hash.ts";
import type { Host } from "../../host/host.ts";
import { isWithin, join } from "../../host/paths.ts";
import { bindsOf } from "../../plan/mounts.ts";
import { type Plan, serviceBinds } from "../../plan/plan.ts";
import type { Backend, SandboxRequest } from "../backend.ts";
import { engineOf, newSaved, readSaved } from "./context.ts";
import { findContainers, inspectContainers } from "./engine/containers.ts";
import { askEngine, connect } from "./engine/detect.ts";
import { LABEL, labelsOf } from "./engine/labels.ts";
import { imageRecipe } from "./image/recipe.ts";
import { installation } from "./installation.ts";
import { remove } from "./remove.ts";
import { ContainerSandbox } from "./sandbox.ts";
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

export function refuseEngineSockets(host: Pick<Host, "env" | "home">, plan: Plan): void {
  const volumes = bindsOf(plan).filter(({ make, source }) => !make && source !== plan.root);
  for (const { source } of [...volumes, ...serviceBinds(plan)]) {
    const holdsOne = engineSockets(host).some((path) => isWithin(source, path));
    if (!holdsOne && !/\/(docker|podman|containerd)\.sock$/.test(source)) continue;
    throw new UsageError(
      `The volume ${source} would give the sandbox the engine's socket, and so the whole host.`,
      "Remove the volume. `--docker` gives the sandbox an engine of its own.",
    );
  }
}

function engineSockets({ env, home }: Pick<Host, "env" | "home">): string[] {
  const runtime = env.XDG_RUNTIME_DIR ?? "/run";
  return [
    ...[env.DOCKER_HOST, env.CONTAINER_HOST].map((url) => url?.match(/^unix:\/\/(.+)/)?.[1]),
    ...["/var/run/docker.sock", "/run/podman/podman.sock", join(home, ".docker/run/docker.sock")],
    ...[join(runtime, "docker.sock"), join(runtime, "podman/podman.sock")],
  ].flatMap((path) => {
    // Root in the sandbox gets into folders that the user cannot.
    return path ? attempt(() => realPath(path) ?? [], Deno.errors.PermissionDenied) ?? path : [];
  });
}
