// Where a service runs: its name, its network and its volumes.

import type { Service, Volume } from "../../../config/settings.ts";
import type { ContainerMount, ContainerSpec } from "../engine/container-spec.ts";
import type { Network } from "../engine/networks.ts";
import type { ImageDefaults } from "../engine/pull.ts";
import { lastingVolume } from "../spec.ts";
import type { Intent } from "../../../launch/context.ts";
import { direct } from "../proxy/relays.ts";
import { labelsOf, type Sandbox } from "../../../session/record.ts";

export function serviceContainerName(sandbox: Sandbox, name: string): string {
  return `${sandbox.container}-service-${name}`;
}

export async function surroundings(
  intent: Intent,
  name: string,
  service: Service,
  image: ImageDefaults,
  network: Network,
): Promise<Omit<ContainerSpec, "name" | "args"> & { mounts: ContainerMount[] }> {
  const { host, project, plan } = intent;
  const isOpen = plan.network.mode === "open";
  // What an image declares as a volume is its data, which would otherwise go with the container.
  const declared = image.volumes
    .filter((target) => !service.volumes.some((volume) => volume.target === target))
    .map((target) => ({ source: "", target, readOnly: false }));
  return {
    image: service.image,
    labels: await labelsOf(host, project, "service"),
    mounts: await Promise.all([...service.volumes, ...declared].map((v) => mount(intent, name, v))),
    // Under a policy it has no route to the host, and the gate relays these.
    ports: isOpen ? service.ports.map(direct) : [],
    network: network.member(name),
    noOutsideNames: !isOpen,
    hosts: network.hosts,
    capabilities: "service",
    limits: { pids: plan.limits.pids },
  };
}

async function mount(intent: Intent, name: string, volume: Volume): Promise<ContainerMount> {
  const { source, target, readOnly } = volume;
  if (source.startsWith("/")) return { kind: "bind", source, target, readOnly };
  // Services share a volume that has a name. Any other is one service's own.
  const key = `service:${source || `${name}:${target}`}`;
  return { ...await lastingVolume(intent, target, "data", key), readOnly };
}
