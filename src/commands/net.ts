import { contextOf, type ProjectContext } from "../backends/select.ts";
import { selectProject } from "../branches/select.ts";
import type { ParsedArgs } from "../cli/args.ts";
import { forgetAllowedHost, rememberAllowedHost } from "../config/allowed.ts";
import { parseAllowedHost } from "../config/values/addresses.ts";
import { UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { ageOf, table } from "../host/text.ts";
import { isFiltered, policyOf } from "../network/policy.ts";
import { readRefusals } from "../network/refusals.ts";
import type { Project } from "../project/identity.ts";
import { lockSandbox } from "../session/locks.ts";
import { runningRecord, writeRecord } from "../session/record.ts";
import type { Command } from "./command.ts";

export const run: Command = async (args, host) => {
  const project = await selectProject(host, args.flags, { create: false });
  if (args.subcommand === "log") return log(host, project);
  await allow(args, contextOf(host, project));
};

function log({ terminal }: Host, project: Project): void {
  const rows = readRefusals(project).map((r) => [r.host, `${r.count}`, `${ageOf(r.last)} ago`]);
  if (rows.length === 0) return terminal.note("The network policy has refused nothing.");
  terminal.print(table([["HOST", "REFUSED", "LAST"], ...rows]));
}

async function allow({ args: [typed = ""], flags }: ParsedArgs, context: ProjectContext) {
  const { host: { terminal }, backend, project } = context;
  const entry = parseAllowedHost(typed);
  if (flags.dryRun) return terminal.print(`Would ${flags.revoke ? "revoke" : "allow"} ${entry}.`);

  using _lock = await lockSandbox(context);
  if (!flags.revoke) rememberAllowedHost(project, entry);
  else if (!forgetAllowedHost(project, entry)) {
    throw new UsageError(
      `${entry} was not allowed with \`asylum net allow\`.`,
      "`asylum config show` says where each allowed host comes from.",
    );
  }
  const done = `${entry} is ${flags.revoke ? "no longer allowed" : "allowed"}`;
  const running = runningRecord(project);
  if (!running || !isFiltered(running.plan)) {
    return terminal.note(`${done} whenever this project's network is allowlist or public.`);
  }
  const { network } = running.plan;
  const allow = flags.revoke
    ? network.allow.filter((other) => other !== entry)
    : [...network.allow, entry];
  const plan = { ...running.plan, network: { ...network, allow: [...new Set(allow)] } };
  await backend.open(project, running).setNetwork(policyOf({ ...running, plan }));
  writeRecord(project, { ...running, plan });
  terminal.note(`${done}, now and in later runs.`);
}
