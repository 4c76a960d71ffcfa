// The gate: the one container with a way out under a network policy. It runs Squid, and relays
// published ports.

import { parseAddress } from "../../../config/values/addresses.ts";
import type { ContainerSpec } from "../engine/container-spec.ts";
import { makeContainer, startContainer } from "../engine/containers.ts";
import type { Connection } from "../engine/detect.ts";
import { execute } from "../engine/exec.ts";
import { createNetwork, joinNetwork, type Network } from "../engine/networks.ts";
import { EngineError } from "../../../host/errors.ts";
import { writeReadable } from "../../../host/files.ts";
import { randomId } from "../../../host/hash.ts";
import type { Host } from "../../../host/host.ts";
import type { Project } from "../../../project/identity.ts";
import { lastingVolume } from "../spec.ts";
import relay from "../guest/relay.sh" with { type: "text" };
import type { Intent } from "../../../launch/context.ts";
import { engineOf, gateFolder, labelsOf, type Sandbox } from "../../../session/record.ts";
import script from "./egress-proxy.sh" with { type: "text" };
import { GATE, REFUSALS, squidConfig } from "./squid.ts";
import { GATE_ALIAS, isProxied } from "../../../network/proxy.ts";
import { prepareRefusals, refusalsPath } from "../../../network/refusals.ts";
import { gatePorts, gateRelays, LINK, servicePorts } from "./relays.ts";
import { agentHosts, packageSources } from "./sources.ts";
import { upstreamOf } from "../../../network/upstream.ts";

const gateName = (sandbox: Sandbox) => `${sandbox.container}-gate`;

/** Returns the hosts that it lets through unasked. The sandbox's set-up waits for it to be ready. */
export async function startGate(
  intent: Intent,
  connection: Connection,
  sandbox: Sandbox,
  services?: Network,
): Promise<string[]> {
  const { host, project, plan, agent, recipe } = intent;
  const reachable = plan.network.mode === "allowlist"
    ? [...agentHosts(agent, host.env), ...await packageSources(intent, connection)]
    : [];
  const files = { "gate.sh": script, "relay.sh": relay, relays: gateRelays(plan) };
  writeReadable(gateFolder(project), files);
  if (isProxied(plan)) writePolicy(host, project, { ...sandbox, reachable });
  prepareRefusals(project);

  const name = gateName(sandbox);
  // On the engine's default network, other projects' sandboxes could use its relays to services.
  const apart = servicePorts(plan).length > 0 && await createNetwork(connection, {
    name,
    labels: await labelsOf(host, project, "network"),
    closed: false,
    aliases: [],
  });
  const spec: ContainerSpec = {
    name,
    // Never the project image, which runs what the project asked for as it is built.
    image: recipe.baseTag,
    labels: await labelsOf(host, project, "gate"),
    entrypoint: "/bin/sh",
    args: [`${GATE}/gate.sh`],
    mounts: [
      { kind: "bind", source: gateFolder(project), target: GATE, readOnly: true },
      { kind: "bind", source: refusalsPath(project), target: REFUSALS, readOnly: false },
      await lastingVolume(intent, LINK, "cache"),
    ],
    ports: gatePorts(plan),
    network: apart ? apart.member(GATE_ALIAS + "-outside") : services ? "bridge" : "default",
    hosts: services?.hosts,
    // It stands on two networks, and must not be a router between them.
    sysctls: { "net.ipv4.ip_forward": "0" },
    capabilities: ["SETUID", "SETGID", "KILL", "DAC_OVERRIDE"],
    limits: { pids: 2048 },
    sharesFiles: true,
  };
  await makeContainer(connection, services ? "create" : "start", spec);
  if (services) {
    await joinNetwork(connection.engine, name, services.member(GATE_ALIAS));
    await startContainer(connection.engine, name);
  }
  return reachable;
}

function writePolicy(host: Host, project: Project, { plan, reachable }: Sandbox): void {
  const config = squidConfig({
    mode: plan.network.mode === "public" ? "public" : "allowlist",
    allowed: [...new Set([...reachable, ...plan.network.allow])],
    hostAddresses: Deno.networkInterfaces().flatMap(({ address }) => parseAddress(address) ?? []),
    upstream: upstreamOf(host.env),
    revision: randomId(),
  });
  writeReadable(gateFolder(project), { "squid.conf": config });
}

/** Returns once the running gate enforces the policy that `sandbox` describes. */
export async function reloadGate(host: Host, project: Project, sandbox: Sandbox): Promise<void> {
  writePolicy(host, project, sandbox);
  const reload = ["/bin/sh", `${GATE}/gate.sh`, "reload"];
  if ((await execute(engineOf(host, sandbox), gateName(sandbox), reload)).ok) return;
  throw new EngineError(
    "The network policy's proxy has stopped, so the sandbox can reach nothing.",
    "End the sandbox's sessions (or run `asylum stop`), then start it again.",
  );
}

/** Lets an agent that joins reach its own API. */
export async function admitAgent(
  { host, project, agent }: Intent,
  sandbox: Sandbox,
): Promise<Sandbox> {
  const reachable = [...new Set([...sandbox.reachable, ...agentHosts(agent, host.env)])];
  if (reachable.length === new Set(sandbox.reachable).size) return sandbox;
  await reloadGate(host, project, { ...sandbox, reachable });
  return { ...sandbox, reachable };
}
