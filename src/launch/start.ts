// Gets a launch its sandbox: the one that is running, or a new one.

import * as v from "valibot";
import type { Launcher, Prepared } from "../backends/backend.ts";
import { armGuard } from "../guard/guard.ts";
import { wordAdvice } from "../host/finding.ts";
import { isWithin, join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { agentHosts, policyOf } from "../network/policy.ts";
import { serviceBinds } from "../plan/plan.ts";
import { warnOfHiddenHistory } from "../project/hidden.ts";
import { tellOnce } from "../project/tell-once.ts";
import { abortOnStop, throwIfBeingStopped } from "../session/locks.ts";
import { mountedFiles, prepareMounts } from "../session/mount-points.ts";
import { type SandboxRecord, writeRecord } from "../session/record.ts";
import { forgetDeadSessions } from "../session/sessions.ts";
import { NOT_REMOVED, teardown } from "../session/teardown.ts";
import { type LaunchContext, resolveAgainIfStale } from "./context.ts";
import { fits, joinAsItIs, joinRunning } from "./join.ts";
import { outsideNotice } from "./outside-paths.ts";
import { registriesOf } from "./registries.ts";

/** A project that changes faster than its sandbox starts must get one all the same. */
const MOST_STARTS = 3;

/**
 * The caller holds the sandbox's lock. The user goes on working through the wait for that lock, a
 * build or a slow service, so each is followed by a new look. Returns the latest.
 */
export async function startOrJoin(earlier: LaunchContext, launcher: Launcher) {
  const { host, backend, project } = earlier;
  throwIfBeingStopped(earlier);
  let context = await resolveAgainIfStale(earlier);
  const joined = await joinRunning(context);
  if (joined) return { context, record: joined };

  using stop = abortOnStop(context);
  for (let attempt = 1;; attempt++) {
    const mayRetry = attempt < MOST_STARTS;
    await host.terminal.warnOnError(() => teardown(context), NOT_REMOVED);
    forgetDeadSessions(project);

    const asked = context;
    const prepared = await backend.prepare(asked, { launcher, signal: stop.signal });
    context = await resolveAgainIfStale(context);
    if (mayRetry && requestOf(asked) !== requestOf(context)) continue;

    const record = await start(asked, prepared);
    context = await resolveAgainIfStale(context);
    if (!fits(context, record)) {
      if (mayRetry) continue;
      joinAsItIs(context, record);
    }
    tellOnce(host, project, "version files", context.versionNotices.join("\n"));
    await warnOfWeakSpots(context);
    return { context, record };
  }
}

/** Before the sandbox's lock, which open sessions need in order to end. */
export async function rebuild(context: LaunchContext, launcher: Launcher): Promise<void> {
  using stop = abortOnStop(context);
  await context.backend.prepare(context, { launcher, signal: stop.signal, rebuild: true });
}

const requestOf = ({ plan, traits, config }: LaunchContext) =>
  JSON.stringify([plan, traits, config]);

async function start(context: LaunchContext, prepared: Prepared): Promise<SandboxRecord> {
  const { host, project, plan, config, agent } = context;
  throwIfBeingStopped(context);
  const isAllowlist = plan.network.mode === "allowlist";
  const record = writeRecord(project, {
    state: "starting",
    startedAt: new Date().toISOString(),
    keepAlive: config.keepAlive,
    plan,
    saved: prepared.saved,
    reachable: [...isAllowlist ? agentHosts(agent, host.env) : [], ...prepared.packageSources],
    mountPoints: prepareMounts(plan),
    mounted: mountedFiles(plan),
  });
  // A service runs at once, and may run what an earlier sandbox wrote.
  const serviceWritesProject = serviceBinds(plan).some(({ source, readOnly }) =>
    !readOnly && (isWithin(source, plan.root) || isWithin(plan.root, source))
  );
  if (serviceWritesProject) await armGuard(host, project);
  const policy = policyOf(record);
  const registries = await registriesOf(context, context.variables, policy);
  await prepared.start(policy, registries.files);
  tellOnce(host, project, "registries", registries.notices.map(wordAdvice).join("\n"));
  return writeRecord(project, { ...record, state: "running" });
}

/** Said when a sandbox starts, and not again to each terminal that joins it. */
async function warnOfWeakSpots(context: LaunchContext): Promise<void> {
  const { host, project, plan, notices } = context;
  for (const notice of notices) host.terminal.warn(notice);
  tellOnce(host, project, "outside paths", outsideNotice(context));
  const told = new StateFile(join(project.stateDir, "docker-notice.json"), 1, v.object({}));
  if (plan.innerEngine && !told.read()) {
    host.terminal.warn(
      "Docker inside needs privileges that weaken the sandbox: a determined agent could " +
        "reach the host. For a database or a queue, `services` needs none.",
    );
    told.write({});
  }
  await warnOfHiddenHistory(host, project, plan.hide);
}
