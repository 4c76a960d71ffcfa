// One session, from its config to its exit status.

import type { Flags } from "../cli/args.ts";
import { loadConfig } from "../config/load.ts";
import { requireTrust } from "../config/trust/trust.ts";
import type { Host } from "../host/host.ts";
import type { Project } from "../project/identity.ts";
import { reportGuard, sweepGuard } from "../guard/guard.ts";
import { enterSandbox } from "../launch/start-or-join.ts";
import { formIntent, type Intent } from "../launch/context.ts";
import { lockSandbox, rememberProject, type Sandbox } from "./record.ts";
import { rest, retireIfIdle } from "./teardown.ts";
import { attach } from "./attach.ts";
import { Client, type Seat, seatIn } from "./client.ts";
import { diagnose } from "../backends/container/diagnose.ts";
import type { Task } from "../backends/container/guest/env-file.ts";
import { sessionEnvironment, workingFolder } from "../launch/environment.ts";
import { hasSessions, type Mode, type Session } from "./sessions.ts";
import { runOnboarding, showTitle } from "./welcome.ts";
import { isBeingStopped } from "./stop.ts";

/** Where a session's command is to run, and with what. */
export type Setting = Omit<Task, "command">;

/** What a command wants of its session. */
export interface Purpose {
  mode: Mode;
  /** Must change nothing: a dry run asks too. */
  command(intent: Intent, setting: Setting): string[];
  /** Wraps the command's run, for what comes just before and after it. */
  around?(
    intent: Intent,
    setting: Setting,
    run: () => Promise<number>,
    seat: Seat,
  ): Promise<number>;
}

interface Visitor {
  host: Host;
  flags: Flags;
  project: Project;
  session: Session;
  /** Started ahead of need, for what then looked like the sandbox to come. */
  client?: Client;
}

export async function visit(visitor: Visitor, purpose: Purpose): Promise<number> {
  const { host, flags, project, session } = visitor;
  async function readyClient(sandbox: Sandbox): Promise<Client> {
    if (visitor.client?.isWaitingFor(sandbox)) return visitor.client;
    await visitor.client?.dismiss();
    return visitor.client = Client.attached(seatIn(host, sandbox, session));
  }

  let summarise: (() => Promise<void>) | undefined;
  try {
    reportGuard(host, project);
    const loaded = await loadConfig(host, project, flags);
    await requireTrust(host, project, loaded);
    const intent = await formIntent(host, project, flags, loaded);
    const environment = await sessionEnvironment(intent, purpose.mode);
    const cwd = workingFolder(intent);

    rememberProject(project);
    const { sandbox, checkpoint } = await enterSandbox(intent, session, cwd, readyClient);
    const seat = seatIn(host, sandbox, session);
    if (purpose.mode !== "run") {
      summarise = (await import("../launch/summary.ts")).summaryOf(seat, project, checkpoint);
    }
    const setting = { cwd, variables: environment(sandbox) };
    await runOnboarding(intent, seat, setting.variables);
    const run = async () => {
      using _title = showTitle(intent, purpose.mode);
      const task = { ...setting, command: purpose.command(intent, setting) };
      const code = await attach(seat, await readyClient(sandbox), task);
      if (isBeingStopped(host, project)) {
        host.terminal.note("The sandbox was stopped from outside.");
      } else await diagnose(seat, code);
      return code;
    };
    return await (purpose.around?.(intent, setting, run, seat) ?? run());
  } finally {
    await leave(visitor);
    await summarise?.();
    reportGuard(host, project);
  }
}

async function leave({ host, project, session, client }: Visitor): Promise<void> {
  await client?.dismiss();
  const hadArrived = session.leave();
  if (hadArrived) await sweepGuard(host, project, { final: false });
  if (hasSessions(project)) return session.dismissWatcher();

  using _lock = await lockSandbox(host, project);
  // A script need not wait for the container to go, but what it edits next is not the sandbox's.
  if (session.mode === "run" && hadArrived) return await rest(host, project);
  if (await retireIfIdle(host, project) === "done") session.dismissWatcher();
}
