import type { Engine } from "./client.ts";
import { labelFilters, type Labels } from "./labels.ts";

/** The volumes that have all of `labels`. */
export async function listVolumes(engine: Engine, labels: Labels) {
  const names = await engine.lines(["volume", "ls", "--quiet", ...labelFilters(labels)]);
  const found = await engine.inspect<{ Name: string; Labels?: Labels | null }>("volume", names);
  return found.map((volume) => ({ name: volume.Name, labels: volume.Labels ?? {} }))
    // Some versions of Podman list a volume that has any one of the labels.
    .filter((volume) => Object.entries(labels).every(([key, text]) => volume.labels[key] === text));
}

/** Removes those that no container uses, and returns the names of the others. */
export async function removeVolumes(engine: Engine, names: string[]): Promise<string[]> {
  if (names.length === 0) return [];
  // Never forced: Podman would remove the volume's containers too.
  const { ok } = await engine.tolerating(/in use|being used|no such volume/i, [
    "volume",
    "rm",
    ...names,
  ]);
  const left = new Set(ok ? [] : await engine.lines(["volume", "ls", "--quiet"]));
  return names.filter((name) => left.has(name));
}
