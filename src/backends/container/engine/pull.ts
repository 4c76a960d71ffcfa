// Images that are not asylum's own.

import { EngineError } from "../../../host/errors.ts";
import { lastLines } from "../../../host/text.ts";
import type { Engine } from "./client.ts";

/** What a container of an image gets unless it is told otherwise. */
export interface ImageDefaults {
  entrypoint: string[];
  command: string[];
  /** Empty if it has none. */
  healthCheck: string[];
  /** TCP only. */
  ports: number[];
  volumes: string[];
}

type HealthCheck = { Test?: string[] | null } | null;

interface Inspected {
  Config?: {
    Entrypoint?: string[] | null;
    Cmd?: string[] | null;
    ExposedPorts?: object | null;
    Volumes?: object | null;
    Healthcheck?: HealthCheck;
    Shell?: string[] | null;
  } | null;
  /** Where Podman has it. */
  Healthcheck?: HealthCheck;
}

/** Pulls the image only if the engine does not have it. */
export async function pulledImage(
  engine: Engine,
  image: string,
  signal: AbortSignal,
): Promise<ImageDefaults> {
  const inspect = ["image", "inspect", "--", image];
  const local = await engine.attempt(inspect);
  if (local.ok) return readDefaults(JSON.parse(local.stdout)[0]);
  engine.host.terminal.note(`Pulling ${image}.`);
  const { ok, stderr } = await engine.attempt(["pull", "--quiet", "--", image], { signal });
  signal.throwIfAborted();
  if (ok) return readDefaults(JSON.parse(await engine.call(inspect))[0]);
  throw new EngineError(
    `The image ${image} could not be pulled.\n${engine.name} said: ${lastLines(stderr, 3)}`,
    `Check its name, your connection and \`${engine.name} login\`, then try again.`,
  );
}

export function readDefaults(inspected: Inspected): ImageDefaults {
  const { Entrypoint, Cmd, ExposedPorts, Volumes, Healthcheck, Shell } = inspected.Config ?? {};
  const [form, ...words] = (Healthcheck ?? inspected.Healthcheck)?.Test ?? [];
  return {
    entrypoint: Entrypoint ?? [],
    command: Cmd ?? [],
    healthCheck: form === "CMD-SHELL" ? [...Shell ?? ["/bin/sh", "-c"], ...words] : words,
    ports: Object.keys(ExposedPorts ?? {}).filter((port) => /^\d+(\/tcp)?$/.test(port))
      .map((port) => parseInt(port)),
    volumes: Object.keys(Volumes ?? {}).map((path) => path.replace(/(.)\/$/, "$1")),
  };
}
