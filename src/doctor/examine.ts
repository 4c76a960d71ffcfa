// Takes the steps of a launch as far as they change nothing, and looks at what the rest needs.

import type { Flags } from "../cli/args.ts";
import { loadGlobalConfig } from "../config/load.ts";
import { connect, type Connection } from "../backends/container/engine/detect.ts";
import { requireLimits } from "../backends/container/engine/facts.ts";
import type { Host } from "../host/host.ts";
import type { Intent } from "../launch/context.ts";
import { checkLogins, checkMcpServers } from "./agents.ts";
import { failed, type Finding, ok } from "../host/finding.ts";
import { checkImage, checkVisibility, missingCommands } from "../backends/container/examine.ts";
import { checkDisk, checkGit, checkPorts, checkProxy, checkState } from "./machine.ts";
import { checkRunning, rehearse } from "./rehearsal.ts";

type Check = () => Finding[] | Promise<Finding[]>;

export async function examine(host: Host, flags: Flags): Promise<Finding[]> {
  const [engine, rehearsal] = await Promise.all([askEngine(host), rehearse(host, flags)]);
  const { connection } = engine;
  const { intent, variables = {} } = rehearsal;
  const checks: Record<string, Check> = {
    engine: () => [engine.finding],
    permissions: () => checkState(host),
    disk: () => checkDisk(host, intent?.project.root, connection?.facts.storage),
    git: () => checkGit(host, intent?.config),
    proxy: () => checkProxy(host, intent?.plan),
    config: () => [rehearsal.finding],
    ...intent && projectChecks(intent, variables, connection),
  };
  const found = Object.entries(checks).map(([name, check]) =>
    Promise.try(check).catch((error) => [failed(name, error)])
  );
  return (await Promise.all(found)).flat();
}

function projectChecks(
  intent: Intent,
  variables: Record<string, string>,
  connection?: Connection,
): Record<string, Check> {
  return {
    ports: () => checkPorts(intent),
    sandbox: () => checkRunning(intent),
    ...connection && {
      limits: () => {
        requireLimits(connection.facts, intent.config.limits);
        return [];
      },
      project: () => checkVisibility(intent, connection),
      image: () => checkImage(intent, connection),
    },
    login: () => checkLogins(intent, variables),
    mcp: () =>
      checkMcpServers(intent, (names) => connection && missingCommands(intent, connection, names)),
  };
}

async function askEngine(host: Host): Promise<{ finding: Finding; connection?: Connection }> {
  try {
    // A broken file has a finding of its own, and must not hide what is wrong with the engine.
    const config = await loadGlobalConfig(host).catch(() => undefined);
    const connection = await connect(host, config?.engine);
    const { flavour, version, rootless, selinux } = connection.facts;
    const traits = [flavour, version, rootless && "(rootless)", selinux && "(SELinux)"];
    return { finding: ok("engine", `${traits.filter(Boolean).join(" ")} answers.`), connection };
  } catch (error) {
    return { finding: failed("engine", error) };
  }
}
