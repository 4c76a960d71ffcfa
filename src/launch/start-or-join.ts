// Joins the project's sandbox, or starts it.

import { chosenEngine, endpointOf } from "../backends/container/engine/endpoint.ts";
import { UsageError } from "../host/errors.ts";
import type { Lock } from "../host/locks.ts";

import { noteBusy } from "../checkpoints/activity.ts";
import type { Checkpoint } from "../checkpoints/sessions.ts";
import type { Intent } from "./context.ts";
import { differences, newlyHidden, unenforced } from "../plan/drift.ts";
import { lockSandbox, type Sandbox, sandboxFile } from "../session/record.ts";
import { isKeptAlive, retire } from "../session/teardown.ts";
import { hasSessions, type Session } from "../session/sessions.ts";

/** Most waits are for another launch's half second, and not worth a word. */
const PATIENCE = 3000;

export async function enterSandbox(
  intent: Intent,
  session: Session,
  cwd: string,
  onStarting: (sandbox: Sandbox) => Promise<unknown>,
): Promise<{ sandbox: Sandbox; checkpoint?: Checkpoint }> {
  const { mode } = session;
  const { host, project, config, agent, flags } = intent;
  if (flags.rebuild) await (await import("../session/start.ts")).rebuild(intent, session);
  const takeCheckpoint = async () => {
    if (!config.features.checkpoints) return undefined;
    const { checkpointBefore } = await import("../checkpoints/sessions.ts");
    return await checkpointBefore(host, project, { mode, agent: agent.name });
  };

  using _lock = await awaitTurn(intent);
  const running = await joinable(intent);
  let sandbox: Sandbox, checkpoint: Checkpoint | undefined;
  if (running) {
    sandbox = await adapt(intent, running);
    // While a kept sandbox was idle, the user went on working.
    if (mode === "agent" || !hasSessions(project)) checkpoint = await takeCheckpoint();
  } else {
    await retire(host, project);
    const { startSandbox } = await import("../session/start.ts");
    [sandbox, checkpoint] = await startSandbox(intent, session, async (starting) => {
      const taken = await takeCheckpoint();
      await onStarting(starting);
      return taken;
    });
  }
  if (config.features.checkpoints) noteBusy(project);
  session.arrive(agent.name, cwd);
  return { sandbox, checkpoint };
}

async function awaitTurn({ host, project }: Intent): Promise<Lock> {
  const complain = () =>
    host.terminal.note("Waiting for another asylum that is busy with this sandbox.");
  let timer: ReturnType<typeof setTimeout> | undefined;
  // Only when there is a wait: the first timer loads a part of Node, which takes 15 ms.
  const lock = await lockSandbox(host, project, () => timer = setTimeout(complain, PATIENCE));
  if (timer) clearTimeout(timer);
  return lock;
}

/** The running sandbox, unless it is idle and should be made anew. */
async function joinable(intent: Intent): Promise<Sandbox | undefined> {
  const { host, project, flags, plan } = intent;
  const busy = hasSessions(project);
  let sandbox = sandboxFile(project).read();
  if (!sandbox && busy) {
    sandbox = await (await import("../session/start.ts")).rediscover(intent);
  }
  if (sandbox?.state !== "running") return undefined;

  const changed = [...differences(sandbox.plan, plan), ...flags.rebuild ? ["rebuilt image"] : []];
  if (!busy) {
    const fits = !isElsewhere(intent, sandbox) && changed.length === 0;
    return fits && await isKeptAlive(host, project, sandbox) ? sandbox : undefined;
  }

  refuseUnsafeJoin(intent, sandbox);
  if (changed.length > 0) {
    host.terminal.note(
      `Joining the running sandbox as it is. These differ, and apply once its sessions have ` +
        `ended: ${changed.join(", ")}.`,
    );
  }
  const exposed = newlyHidden(sandbox.plan, plan);
  if (exposed.length > 0) {
    host.terminal.warn(
      `These came after the sandbox started, so it can read them: ${exposed.join(", ")}`,
    );
  }
  return sandbox;
}

function isElsewhere({ host, config }: Intent, sandbox: Sandbox): boolean {
  const engine = chosenEngine(host.env, config.engine) ?? sandbox.engine;
  return engine !== sandbox.engine ||
    JSON.stringify(endpointOf(host.env)) !== JSON.stringify(sandbox.endpoint);
}

export function refuseUnsafeJoin(intent: Intent, sandbox: Sandbox): void {
  const waitOrStop = "End its sessions (or run `asylum stop`)";
  if (isElsewhere(intent, sandbox)) {
    throw new UsageError(
      "This project's sandbox is running on another engine than the one chosen now.",
      `${waitOrStop}, or choose that engine again. \`asylum status\` names it.`,
    );
  }
  const stricter = unenforced(sandbox.plan, intent.plan);
  if (stricter.length > 0) {
    throw new UsageError(
      `The running sandbox does not enforce what is asked for now: ${stricter.join(", ")}.`,
      `${waitOrStop}, then try again.`,
    );
  }
}

/** Applies the little that can change in a running sandbox. */
async function adapt(intent: Intent, running: Sandbox): Promise<Sandbox> {
  const { project, config } = intent;
  let sandbox = { ...running, keepAlive: config.keepAlive };
  if (running.plan.network.mode === "allowlist") {
    sandbox = await (await import("../backends/container/proxy/egress-proxy.ts")).admitAgent(
      intent,
      sandbox,
    );
  }
  if (JSON.stringify(sandbox) !== JSON.stringify(running)) sandboxFile(project).write(sandbox);
  return sandbox;
}
