// The top layer: what the command line sets.

import type { Flags } from "../cli/args.ts";
import { UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import type { Setting } from "./layers.ts";
import { CREDENTIAL_MODES, NETWORK_MODES } from "./settings.ts";
import { checked, FORMS } from "./values/names.ts";
import { parsePorts } from "./values/ports.ts";
import { literal } from "./values/references.ts";
import { parseChoice } from "./values/units.ts";
import { parseVolume } from "./values/volumes.ts";

export function flagSettings({ home, cwd }: Host, flags: Flags): Setting[] {
  const { agent, port = [], volume = [], env = [], java, docker, network, credentials } = flags;
  return [
    ...read("--agent", "agent", agent, (name) => checked(name.toLowerCase(), FORMS.agent)),
    ...read("--port", "ports", port, parsePorts),
    ...read("--volume", "volumes", volume, (text) => parseVolume(text, { home, base: cwd })),
    ...env.flatMap(variable),
    ...read("--java", "versions.java", java, (text) => checked(text, FORMS.java)),
    ...read("--docker", "docker", docker ? "true" : undefined, () => true),
    ...read("--network", "network.mode", network, (mode) => parseChoice(mode, NETWORK_MODES)),
    ...read(
      "--credentials",
      "credentials.mode",
      credentials,
      (mode) => parseChoice(mode, CREDENTIAL_MODES),
    ),
  ];
}

/** `KEY=VALUE` is literal, as the shell has expanded it. A bare `KEY` takes the host's value. */
function variable(text: string): Setting[] {
  const [name = "", ...parts] = text.split("=");
  const value = parts.length > 0 ? parts.join("=") : `\${${name}}`;
  return read("--env", `env.${name}`, value, () => {
    checked(name, FORMS.variable);
    return parts.length > 0 ? literal(value) : value;
  });
}

function read(
  flag: string,
  key: string,
  given: string | string[] | undefined,
  parse: (text: string) => unknown,
): Setting[] {
  const origin = { layer: "flag", name: flag } as const;
  const isItem = Array.isArray(given);
  try {
    return [given ?? []].flat().flatMap((written) =>
      [parse(written)].flat().map((value) => (
        { key: key.split("."), isItem, value, written, origin }
      ))
    );
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    throw new UsageError(`${flag}: ${error.message}`, error.nextStep);
  }
}
