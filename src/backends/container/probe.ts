// Asks questions of an image, in a container of its own.

import * as v from "valibot";
import { randomId } from "../../host/hash.ts";
import { join } from "../../host/paths.ts";
import { StateFile } from "../../host/state.ts";
import { hostsIn } from "../../network/policy.ts";
import type { EngineContext, StartContext } from "./context.ts";
import { makeContainer } from "./engine/containers.ts";
import { labelsOf } from "./engine/labels.ts";
import script from "./proxy/sources.sh" with { type: "text" };

/**
 * Runs a script in a container of its own, with no network. With `root`, it can read that folder,
 * which is its `$0`. Returns what it prints.
 */
export async function probe(
  { host, project, connection }: EngineContext,
  image: string,
  script: string,
  { root, args = [] }: { root?: string; args?: string[] } = {},
): Promise<string> {
  return await makeContainer(connection, "run", {
    name: `asylum-probe-${randomId()}`,
    image,
    labels: await labelsOf(host, project, "probe"),
    entrypoint: "/bin/sh",
    args: ["-c", script, root ?? "sh", ...args],
    mounts: root ? [{ kind: "bind", source: root, target: root, readOnly: true }] : [],
    network: "none",
    capabilities: root ? ["DAC_OVERRIDE"] : [],
    sharesFiles: root !== undefined,
    removeOnExit: true,
  });
}

/** Asked of the image alone, once: the project's own settings are the sandbox's to rewrite. */
export async function packageSources(context: StartContext): Promise<string[]> {
  const { host, recipe } = context;
  const path = join(host.stateDir, "sources", `${encodeURIComponent(recipe.tag)}.json`);
  const file = new StateFile(path, 1, v.object({ hosts: v.array(v.string()) }));
  const known = file.read();
  if (known) return known.hosts;
  const hosts = hostsIn(await probe(context, recipe.tag, script));
  file.write({ hosts });
  return hosts;
}
