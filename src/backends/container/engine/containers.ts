import { parseJson } from "../../../host/state.ts";
import type { Engine } from "./client.ts";
import { containerArgs, type ContainerSpec, keepsIds } from "./container-spec.ts";
import type { Connection } from "./detect.ts";
import { labelFilters, type Labels } from "./labels.ts";
import { explainSlowStart, preparePodman } from "./podman.ts";

export class MissingImage extends Error {}

/** `create` leaves it stopped, `start` runs it in the background, and `run` returns its output. */
export async function makeContainer(
  { engine, facts }: Connection,
  how: "create" | "start" | "run",
  spec: ContainerSpec,
): Promise<string> {
  if (facts.flavour === "podman") await preparePodman({ engine, facts }, spec);
  using _notice = how !== "run" && keepsIds(spec, facts) ? explainSlowStart(engine) : undefined;
  const args = [...how === "start" ? ["run", "--detach"] : [how], ...containerArgs(spec, facts)];
  const { ok, stdout, stderr } = await engine.attempt(args);
  if (ok) return stdout;
  if (/no such image|image not known/i.test(stderr)) throw new MissingImage(spec.image);
  throw engine.failure(args, stderr);
}

export async function startContainer(engine: Engine, name: string): Promise<void> {
  await engine.call(["start", name]);
}

export interface ContainerState {
  name: string;
  running: boolean;
  labels: Labels;
}

interface Inspected {
  Name: string;
  State: { Running: boolean };
  Config: { Labels?: Labels | null };
}

/** Leaves out those that are gone. */
export async function inspectContainers(
  engine: Engine,
  names: string[],
): Promise<ContainerState[]> {
  if (names.length === 0) return [];
  const args = ["container", "inspect", ...names];
  const { ok, stdout, stderr } = await engine.attempt(args);
  if (!ok && !/no such (container|object)/i.test(stderr)) throw engine.failure(args, stderr);
  return ((parseJson(stdout) ?? []) as Inspected[]).map(({ Name, State, Config }) => ({
    name: Name.replace(/^\//, ""),
    running: State.Running,
    labels: Config.Labels ?? {},
  }));
}

export async function isRunning(engine: Engine, name: string): Promise<boolean> {
  return (await inspectContainers(engine, [name]))[0]?.running ?? false;
}

export async function findContainers(engine: Engine, labels: Labels): Promise<string[]> {
  const ids = await engine.call(["ps", "--all", "--quiet", ...labelFilters(labels)]);
  return ids.split("\n").filter(Boolean);
}

/** Gives each container's main process time to end by itself, as a database needs. */
export async function stopContainers(engine: Engine, names: string[]): Promise<void> {
  if (names.length > 0) await engine.attempt(["stop", ...names]);
}

export async function removeContainers(engine: Engine, names: string[]): Promise<void> {
  if (names.length === 0) return;
  // Podman would first wait ten seconds for each to stop.
  const args = ["rm", "--force", "--volumes", ...engine.name === "podman" ? ["--time=0"] : []];
  const { ok, stderr } = await engine.attempt([...args, ...names]);
  if (!ok && !/no such container|no container with|already in progress/i.test(stderr)) {
    throw engine.failure(args, stderr);
  }
}

export async function containerLog(engine: Engine, name: string, lines: number): Promise<string> {
  const { stdout, stderr } = await engine.attempt(["logs", `--tail=${lines}`, name]);
  return (stdout + stderr).trimEnd();
}

/** Resolves when the container ends, the engine goes away, or `signal` aborts. */
export async function containerEnd(engine: Engine, name: string, signal: AbortSignal) {
  await engine.attempt(["wait", name], { signal });
}
