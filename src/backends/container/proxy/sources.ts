// The hosts that an allowlist lets through unasked.

import * as v from "valibot";
import type { Agent } from "../../../agents/agent.ts";
import { keysIn } from "../../../agents/catalog.ts";
import { parseAllowedHost } from "../../../config/values/addresses.ts";
import { makeContainer } from "../engine/containers.ts";
import type { Connection } from "../engine/detect.ts";
import { UsageError } from "../../../host/errors.ts";
import { randomId } from "../../../host/hash.ts";
import { join } from "../../../host/paths.ts";
import { StateFile } from "../../../host/state.ts";
import type { Intent } from "../../../launch/context.ts";
import { labelsOf } from "../../../session/record.ts";
import script from "./sources.sh" with { type: "text" };

/** Each `host:port` that the addresses in `text` lead to. */
export function hostsIn(text: string): string[] {
  const hosts = (text.match(/https?:\/\/[^\s'"<>]+/g) ?? []).flatMap((address) => {
    const url = URL.parse(address);
    if (!url || url.hostname.includes("*")) return [];
    try {
      return parseAllowedHost(
        `${url.hostname}:${url.port || (url.protocol === "http:" ? 80 : 443)}`,
      );
    } catch (error) {
      if (error instanceof UsageError) return [];
      throw error;
    }
  });
  return [...new Set(hosts)];
}

/** With the endpoint that the user's own variables name. A project's variables open nothing. */
export function agentHosts(agent: Agent, hostEnv: Record<string, string>): string[] {
  const urls = Object.entries(keysIn(hostEnv, agent)).filter(([name]) => name.endsWith("_URL"));
  return [...agent.hosts.map((host) => `${host}:443`), ...urls.flatMap(([, url]) => hostsIn(url))];
}

/** Asked of the image alone, once: the project's own settings are the sandbox's to rewrite. */
export async function packageSources(
  { host, project, plan }: Intent,
  connection: Connection,
): Promise<string[]> {
  const path = join(host.stateDir, "sources", `${encodeURIComponent(plan.image)}.json`);
  const file = new StateFile(path, 1, v.object({ hosts: v.array(v.string()) }));
  const known = file.read();
  if (known) return known.hosts;
  const hosts = hostsIn(
    await makeContainer(connection, "run", {
      name: `asylum-probe-${randomId()}`,
      image: plan.image,
      labels: await labelsOf(host, project, "probe"),
      entrypoint: "/bin/sh",
      args: ["-c", script],
      network: "none",
      capabilities: [],
      removeOnExit: true,
    }),
  );
  file.write({ hosts });
  return hosts;
}
