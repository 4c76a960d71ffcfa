import type { Engine } from "./client.ts";
import { labelFilters, type Labels } from "./labels.ts";

export interface NamedVolume {
  name: string;
  labels: Labels;
}

/** The volumes that have all of `labels`. */
export async function listVolumes(engine: Engine, labels: Labels): Promise<NamedVolume[]> {
  const listed = await engine.call(["volume", "ls", "--quiet", ...labelFilters(labels)]);
  const names = listed.split("\n").filter(Boolean);
  if (names.length === 0) return [];
  const args = ["volume", "inspect", ...names];
  const { ok, stdout, stderr } = await engine.attempt(args);
  if (!ok && !/no such volume/i.test(stderr)) throw engine.failure(args, stderr);
  const found: { Name: string; Labels?: Labels | null }[] = JSON.parse(stdout.trim() || "[]");
  return found.map((volume) => ({ name: volume.Name, labels: volume.Labels ?? {} }))
    // Some versions of Podman list a volume that has any one of the labels.
    .filter((volume) => Object.entries(labels).every(([key, text]) => volume.labels[key] === text));
}

/** Removes those that no container uses, and returns the names of the others. */
export async function removeVolumes(engine: Engine, names: string[]): Promise<string[]> {
  if (names.length === 0) return [];
  // Never forced: Podman would remove the volume's containers too.
  const args = ["volume", "rm", ...names];
  const { ok, stderr } = await engine.attempt(args);
  if (ok) return [];
  if (!/in use|being used|no such volume/i.test(stderr)) throw engine.failure(args, stderr);
  const left = new Set((await engine.call(["volume", "ls", "--quiet"])).split("\n"));
  return names.filter((name) => left.has(name));
}
