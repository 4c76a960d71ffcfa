// The one container with a way out under a network policy. It runs Squid and the broker of
// `credentials: outside`, and relays ports.

import { EngineError } from "../../../host/errors.ts";
import { writeReadable } from "../../../host/files.ts";
import { randomId } from "../../../host/hash.ts";
import type { Host } from "../../../host/host.ts";
import { hasBroker, isFiltered, type Policy } from "../../../network/policy.ts";
import { hostAddresses } from "../../../network/ranges.ts";
import { prepareRefusals, refusalsPath } from "../../../network/refusals.ts";
import { upstreamOf } from "../../../network/upstream.ts";
import { allPorts } from "../../../plan/plan.ts";
import type { Project } from "../../../project/identity.ts";
import { engineOf, type SavedContainer, type StartContext } from "../context.ts";
import { execute, makeContainer } from "../engine/containers.ts";
import { labelsOf } from "../engine/labels.ts";
import { createNetwork, joinNetwork, type Network } from "../engine/networks.ts";
import { projectVolume, PROXY_ALIAS, proxyContainerName } from "../names.ts";
import { partPath } from "../sandbox-folder.ts";
import { LINK, proxyPorts, proxyRelays } from "./relays.ts";
import { PROXY_FILES, REFUSALS, squidConfig } from "./squid.ts";
import relay from "../guest/relay.sh" with { type: "text" };
import script from "./egress-proxy.sh" with { type: "text" };

/** Under this name a later release reloads the proxy that this one started. */
const SCRIPT = "gate.sh";

/** The sandbox's set-up waits until the proxy is ready. `services` is their network. */
export async function startEgressProxy(context: StartContext, policy: Policy, services?: Network) {
  const { host, project, plan, connection, recipe, saved } = context;
  const files = { [SCRIPT]: script, "relay.sh": relay, relays: proxyRelays(plan) };
  const folder = partPath(project, saved.container, "proxy");
  writeReadable(folder, files);
  // With no policy to enforce and no company's proxy to use, the broker connects by itself.
  const hasSquid = isFiltered(plan) || hasBroker(plan) && upstreamOf(host.env) !== undefined;
  if (hasSquid) writePolicy(host, folder, policy);
  const broker = hasBroker(plan)
    ? (await import("./broker.ts")).prepareBroker(context, folder, hasSquid)
    : undefined;
  prepareRefusals(project);

  const name = proxyContainerName(saved);
  // Under `open` it serves only the broker, which must reach what the sandbox does and no more.
  const beside = plan.network.mode === "open" ? services?.member(PROXY_ALIAS) : undefined;
  const second = beside ? undefined : services;
  // On the engine's default network, other projects' sandboxes could use its relays to services.
  const apart = second && allPorts(plan).some(({ service }) => service) &&
    await createNetwork(connection, {
      name,
      labels: await labelsOf(host, project, "network"),
      closed: false,
      aliases: [],
    });
  await makeContainer(connection, second ? "create" : "start", {
    name,
    // Never the project image, which runs what the project asked for as it is built.
    image: recipe.baseTag,
    labels: await labelsOf(host, project, "gate"),
    entrypoint: "/bin/sh",
    args: [`${PROXY_FILES}/${SCRIPT}`],
    env: broker?.env,
    mounts: [
      ...broker?.mounts ?? [],
      { kind: "bind", source: folder, target: PROXY_FILES, readOnly: true },
      { kind: "bind", source: refusalsPath(project), target: REFUSALS, readOnly: false },
      await projectVolume(context, LINK, "cache"),
    ],
    ports: proxyPorts(plan),
    network: apart
      ? apart.member(PROXY_ALIAS + "-outside")
      : second
      ? "bridge"
      : beside ?? "default",
    hosts: services?.hosts,
    // It stands on two networks, and must not be a router between them.
    sysctls: { "net.ipv4.ip_forward": "0" },
    capabilities: ["SETUID", "SETGID", "KILL", "DAC_OVERRIDE"],
    limits: { pids: 2048 },
    sharesFiles: true,
  });
  if (!second) return;
  await joinNetwork(connection.engine, name, second.member(PROXY_ALIAS));
  await connection.engine.call(["start", name]);
}

/** Returns once the running proxy enforces `policy`. */
export async function reloadEgressProxy(
  host: Host,
  project: Project,
  saved: SavedContainer,
  policy: Policy,
): Promise<void> {
  writePolicy(host, partPath(project, saved.container, "proxy"), policy);
  await tellEgressProxy(host, saved, "reload");
}

/** `input` is read from stdin, so it may hold a token. */
export async function tellEgressProxy(
  host: Host,
  saved: SavedContainer,
  verb: "reload" | "grant",
  input?: string,
): Promise<void> {
  const command = ["/bin/sh", `${PROXY_FILES}/${SCRIPT}`, verb];
  if ((await execute(engineOf(host, saved), proxyContainerName(saved), command, input)).ok) return;
  throw new EngineError(
    `The ${verb === "grant" ? "broker" : "network policy's proxy"} has stopped, so the sandbox ` +
      "can reach nothing through it.",
    "End the sandbox's sessions (or run `asylum stop`), then start it again.",
  );
}

function writePolicy(host: Host, folder: string, { mode, allow }: Policy): void {
  const config = squidConfig({
    mode: mode === "off" ? "allowlist" : mode,
    allowed: allow,
    hostAddresses: hostAddresses(),
    upstream: upstreamOf(host.env),
    revision: randomId(),
  });
  writeReadable(folder, { "squid.conf": config });
}
