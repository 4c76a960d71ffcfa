// The names and places of a sandbox's parts, which other releases look for. "gate" is the proxy.

import { shortHash } from "../../host/hash.ts";
import type { EngineContext, SavedContainer } from "./context.ts";
import type { ContainerMount } from "./engine/container-spec.ts";
import { labelsOf } from "./engine/labels.ts";

/** The egress proxy's name on the services' network. */
export const PROXY_ALIAS = "asylum-gate";

/** Made in an empty project, so that the sandbox has something to look for. */
export const PROBE_FOLDER = ".asylum-probe";

export function proxyContainerName({ container }: SavedContainer): string {
  return `${container}-gate`;
}

export function serviceContainerName({ container }: SavedContainer, service: string): string {
  return `${container}-service-${service}`;
}

/** The project's volume for `key`. A later asylum must arrive at the same name, or lose the data. */
export async function projectVolume(
  { host, project }: Pick<EngineContext, "host" | "project">,
  target: string,
  role: "cache" | "data",
  key = target,
): Promise<ContainerMount> {
  const name = `asylum-${project.id}-${await shortHash([host.stateDir, key])}`;
  return { kind: "volume", name, target, labels: await labelsOf(host, project, role) };
}

/** Where the folder that folder.ts writes appears inside. */
export const GUEST = "/opt/asylum-host";

export function guestScript(name: "init" | "enter" | "signal" | "diagnose"): string[] {
  return ["/bin/sh", `${GUEST}/${name}.sh`];
}
