import { UsageError } from "../../../host/errors.ts";
import type { Host } from "../../../host/host.ts";
import { parseJson } from "../../../host/state.ts";
import { Engine, type EngineName } from "./client.ts";
import { chosenEngine } from "./endpoint.ts";
import { type EngineFacts, type Info, readFacts } from "./facts.ts";
import { EngineUnreachable } from "./failures.ts";

export interface Connection {
  engine: Engine;
  facts: EngineFacts;
}

/** The engine that the user chose, or else the first that answers. */
export async function connect(host: Host, configured?: EngineName): Promise<Connection> {
  const chosen = chosenEngine(host.env, configured);
  if (chosen === "docker" || chosen === "podman") return await ask(host, chosen);
  if (chosen) {
    throw new UsageError(
      `ASYLUM_ENGINE is "${chosen}".`,
      "Set it to docker or podman, or unset it.",
    );
  }
  try {
    const docker = await ask(host, "docker");
    // Podman's `docker` alias would print its banner into every session.
    const isAlias = docker.facts.flavour === "podman";
    return isAlias ? await ask(host, "podman").catch(() => docker) : docker;
  } catch (dockerError) {
    if (!(dockerError instanceof EngineUnreachable)) throw dockerError;
    const podman = await ask(host, "podman").catch((podmanError) => {
      // Report on the engine that is installed.
      throw dockerError.missing && !podmanError.missing ? podmanError : dockerError;
    });
    // Each engine has its own images and volumes, so a silent switch would look like lost data.
    if (!dockerError.missing) {
      host.terminal.note(
        "Docker does not answer, so Podman is used. `engine` in the global config settles which.",
      );
    }
    return podman;
  }
}

async function ask(host: Host, name: EngineName): Promise<Connection> {
  const engine = new Engine(name, host.terminal, host.env);
  const args = ["info", "--format={{json .}}"];
  const { ok, stdout, stderr } = await engine.attempt(args);
  const info = parseJson(stdout) as Info | undefined;
  // Some Docker clients exit 0 without an engine, and put the reason in the JSON.
  if (!ok || !info || info.ServerErrors?.length) {
    throw engine.failure(args, info?.ServerErrors?.join("\n") || stderr);
  }
  return { engine, facts: readFacts(info) };
}
