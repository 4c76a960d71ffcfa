// asylum finds its things by label, never by name, so a stranger's `asylum-x` is left alone.

import { shortHash } from "../../../host/hash.ts";
import type { Host } from "../../../host/host.ts";
import type { Project } from "../../../project/identity.ts";

export const LABEL = {
  /** Whose container, network or volume it is: see `ownerOf`. */
  owner: "asylum.owner",
  /** The project's id. */
  project: "asylum.project",
  /** What it is for: see `Role`. */
  role: "asylum.role",
  /** On a sandbox: the hash of its plan and its image. */
  plan: "asylum.plan",
  /** On an image: the `image.name` that it was built under. */
  image: "asylum.image",
  /** On a project image: the tag of its base. */
  base: "asylum.base",
} as const;

/** `gate` is the egress proxy. Of volumes, a `cache` can be made again, and `data` cannot. */
export type Role = "sandbox" | "gate" | "service" | "network" | "probe" | "cache" | "data";
export type Labels = Record<string, string>;

/** One owner to a state folder, so that users who share an engine keep apart. */
export function ownerOf(host: Host): Promise<string> {
  return shortHash(host.stateDir);
}

export async function labelsOf(host: Host, project?: Project, role?: Role): Promise<Labels> {
  return {
    [LABEL.owner]: await ownerOf(host),
    ...project && { [LABEL.project]: project.id },
    ...role && { [LABEL.role]: role },
  };
}

export function labelArgs(labels: Labels): string[] {
  return Object.entries(labels).map(([name, value]) => `--label=${name}=${value}`);
}

export function labelFilters(labels: Labels): string[] {
  return Object.entries(labels).map(([name, value]) => `--filter=label=${name}=${value}`);
}
