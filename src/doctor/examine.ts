// Takes the steps of a launch as far as they change nothing, and looks at what the rest needs.

import type { Backend } from "../backends/backend.ts";
import { selectProject } from "../branches/select.ts";
import type { Flags } from "../cli/args.ts";
import { expander, sessionVariables } from "../config/env/variables.ts";
import { loadConfig, loadGlobalConfig } from "../config/load.ts";
import { defaultConfig } from "../config/settings.ts";
import { unapprovedKeys } from "../config/trust/trust.ts";
import { fail, failed, type Finding, ok, runChecks } from "../host/finding.ts";
import type { Host, Variables } from "../host/host.ts";
import { planLaunch, type PlannedLaunch } from "../launch/context.ts";
import { refuseUnsafeJoin } from "../launch/join.ts";
import { runningRecord } from "../session/record.ts";
import { hasSessions } from "../session/sessions.ts";
import { checkLogins, checkMcpServers } from "./agents.ts";
import { checkBridge } from "./bridge.ts";
import { checkCredentials } from "./credentials.ts";
import { checkHooks } from "./hooks.ts";
import { checkDisk, checkGit, checkPorts, checkProxy, checkState } from "./machine.ts";
import { checkLinks, checkRegistries } from "./surroundings.ts";

export async function examine(host: Host, backend: Backend, flags: Flags): Promise<Finding[]> {
  const [{ finding, installation }, rehearsal] = await Promise.all([
    askBackend(host, backend),
    rehearse(host, backend, flags),
  ]);
  const { launch, variables = {} } = rehearsal;
  return await runChecks({
    engine: () => [finding],
    host: () => installation?.describeHost(launch?.project.root) ?? [],
    permissions: () => checkState(host),
    disk: () => checkDisk(host, launch?.project.root, installation?.folder),
    git: () => checkGit(host, launch?.config),
    proxy: () => checkProxy(host, launch?.plan),
    config: () => [rehearsal.finding],
    ...launch && {
      ports: () => checkPorts(launch),
      bridge: () => checkBridge(launch),
      sandbox: () => checkRunning(launch),
      image: () => installation?.examine(launch) ?? [],
      login: () => checkLogins(launch, variables),
      credentials: () => checkCredentials(launch, variables),
      mcp: () => checkMcpServers(launch, installation),
      hooks: () => checkHooks(launch, installation),
      links: () => checkLinks(launch),
      registries: () => checkRegistries(launch, variables),
    },
  });
}

async function askBackend(host: Host, backend: Backend) {
  try {
    // A broken file has a finding of its own, and must not hide what is wrong with the engine.
    const config = await loadGlobalConfig(host).catch(defaultConfig);
    const installation = await backend.installation(config);
    return { finding: ok("engine", `${installation.description} answers.`), installation };
  } catch (error) {
    return { finding: failed("engine", error) };
  }
}

/** With as much as could be had before a step failed. */
interface Rehearsal {
  finding: Finding;
  launch?: PlannedLaunch;
  variables?: Variables;
}

async function rehearse(host: Host, backend: Backend, flags: Flags): Promise<Rehearsal> {
  let step = "project", launch: PlannedLaunch | undefined;
  try {
    const project = await selectProject(host, flags, { create: false });
    step = "config";
    const loaded = await loadConfig(host, project, flags);
    launch = await planLaunch({ host, backend, project, flags }, loaded);
    const unapproved = await unapprovedKeys(host, loaded);
    if (unapproved.length > 0) {
      const detail = `These need your approval: ${unapproved.join(", ")}.`;
      return { launch, finding: fail(step, detail, "Run `asylum trust`.") };
    }
    const variables = await sessionVariables(host, loaded);
    await expander(host, loaded.config);
    const files = loaded.files.map(({ name }) => name);
    const detail = files.length > 0
      ? `Valid: ${files.join(", ")}.`
      : "There is none: the defaults apply.";
    return { launch, variables, finding: ok(step, detail) };
  } catch (error) {
    return { launch, finding: failed(step, error) };
  }
}

function checkRunning(launch: PlannedLaunch): Finding[] {
  const record = runningRecord(launch.project);
  if (!record || !hasSessions(launch.project)) return [];
  refuseUnsafeJoin(launch, record);
  return [ok("sandbox", "It is running, and a launch would join it.")];
}
