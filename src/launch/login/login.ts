// A login, from its arguments to the word on whether it worked.

import { hasFlag, type LoginFlow } from "../../agents/agent.ts";
import { seedConfig } from "../../agents/seed.ts";
import type { Flags } from "../../cli/args.ts";
import { flagSettings } from "../../config/flags.ts";
import { loadGlobalConfig } from "../../config/load.ts";
import { toConfig } from "../../config/merge.ts";
import { EXIT, UsageError } from "../../host/errors.ts";
import type { Host } from "../../host/host.ts";
import { confirm } from "../../host/prompts.ts";
import { shellQuote, table } from "../../host/text.ts";
import { describePlan } from "../../plan/describe.ts";
import type { Account } from "./accounts.ts";
import { planLogin } from "./plan.ts";
import { runFlow } from "./sandbox.ts";

/** Returns the exit status. */
export async function logIn(host: Host, account: Account, args: string[], flags: Flags) {
  const { terminal } = host;
  const { name, login, agent } = account;
  const wantsHelp = hasFlag(args, "--help");
  const flow: LoginFlow = wantsHelp ? { command: login.flow(args).command } : login.flow(args);
  const { mode } = toConfig(flagSettings(host, { network: flags.network })).network;
  const global = await loadGlobalConfig(host);
  const request = planLogin(host, account, flow, global, flags.network ? mode : undefined);
  if (flags.dryRun) {
    const rows = describePlan(request.plan, {}).filter(([label]) => label !== "project");
    terminal.print(table([...rows, ["command", flow.command.map(shellQuote).join(" ")]]));
    return 0;
  }
  if (flow.needsTerminal && !terminal.isInteractive) {
    throw new UsageError(
      `${name}'s login needs a terminal.`,
      `Run it in one, or set ${login.keys[0]}.`,
    );
  }

  // First, because a copy leaves alone the files that a login has made.
  if (agent) await seedConfig(host, agent);
  const folder = account.folder("inside");
  const before = login.stored(folder);
  if (before && flow.logsOutFirst && terminal.canPrompt && !flags.yes) {
    const question = `${name} has a login, and drops it as soon as a new one begins. Go on?`;
    if (!await confirm(terminal, question)) return EXIT.failure;
  }
  using _ready = flow.prepare?.(folder);
  const status = await runFlow(host, request, flow, flags.rebuild);
  if (wantsHelp) return status;

  const after = login.stored(folder);
  const outcome = outcomeOf(name, { status, before, after });
  const doubt = login.doubt?.(folder, host.env);
  if (outcome.status === 0) terminal.note(outcome.text);
  else terminal.warn(after ? outcome.text : `${outcome.text}\n${login.help}`);
  if (doubt) terminal.warn(`${doubt}\n${login.help}`);
  return outcome.status;
}

/** A flow's status does not tell: Gemini's is 0 without a login, and any is 130 after Ctrl-C. */
export function outcomeOf(
  name: string,
  { status, before, after }: { status: number; before?: string; after?: string },
): { status: number; text: string } {
  if (!after) {
    const lost = before ? ", and has dropped its earlier login" : "";
    return { status: status || EXIT.failure, text: `${name} is not logged in${lost}.` };
  }
  if (after !== before) return { status: 0, text: `${name} is logged in, for all your projects.` };
  const what = status === 0 ? "Nothing has changed" : "The login did not finish";
  return { status, text: `${what}: ${name} keeps the login that it had.` };
}
