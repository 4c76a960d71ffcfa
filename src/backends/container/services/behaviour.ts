// What a service runs and how it is checked, from its config and its image. Pure.

import type { Service } from "../../../config/settings.ts";
import { referencesIn } from "../../../config/values/references.ts";
import { SHELL } from "../../../host/process.ts";
import type { ContainerSpec } from "../engine/container-spec.ts";
import type { ImageDefaults } from "../engine/pull.ts";
import { AWAIT_HANDOVER, startScript } from "./handover.ts";

export interface Behaviour {
  /** What the engine is told. It holds no value of a `${NAME}`. */
  start: Pick<ContainerSpec, "entrypoint" | "args" | "env">;
  /** The real start, if that does hold one. */
  handover?: string;
  /** The `ready` command, or else the image's health check. */
  check?: { command: string[]; input?: string };
  /** The TCP ports that it may listen on. */
  ports: number[];
  /** Values to keep out of every message. */
  secrets: string[];
}

const hasReference = (text: string) => referencesIn(text).length > 0;

export function behaviourOf(
  service: Service,
  image: ImageDefaults,
  fillIn: (text: string) => string,
  proxies: Record<string, string>,
): Behaviour {
  const filled = (pairs: [string, string][]) => ({
    ...proxies,
    ...Object.fromEntries(pairs.map(([name, text]) => [name, fillIn(text)])),
  });
  const env = filled(Object.entries(service.env));
  const plainEnv = filled(Object.entries(service.env).filter(([, text]) => !hasReference(text)));
  const command = service.command.map(fillIn);
  const argv = [...image.entrypoint, ...command.length > 0 ? command : image.command];
  // The engine would run a health check only at the image's interval, by default after 30 s.
  const check = service.ready.length > 0 ? service.ready.map(fillIn) : image.healthCheck;

  const texts = [...Object.values(service.env), ...service.command];
  const isHandedOver = texts.some(hasReference);
  const checksViaShell = isHandedOver || service.ready.some(hasReference);
  const published = service.ports.filter(({ protocol }) => protocol === "tcp");
  return {
    start: { env: plainEnv, ...isHandedOver ? AWAIT_HANDOVER : { args: command } },
    ...isHandedOver && { handover: startScript(env, argv) },
    ...check.length > 0 && {
      check: checksViaShell
        ? { command: [SHELL], input: startScript(env, check) }
        : { command: check },
    },
    ports: [...new Set([...image.ports, ...published.map(({ sandbox }) => sandbox)])],
    secrets: [...texts, ...service.ready].flatMap(referencesIn)
      .map((name) => fillIn(`\${${name}:-}`)),
  };
}

/** By line, since a log may show a value of several lines in parts. */
export function withoutSecrets(text: string, secrets: string[]): string {
  const lines = secrets.flatMap((secret) => secret.split(/\r?\n/)).filter((line) => line.trim());
  // The longest first, or a value that holds another would be left half shown.
  return lines.sort((a, b) => b.length - a.length)
    .reduce((masked, line) => masked.replaceAll(line, "***"), text);
}
