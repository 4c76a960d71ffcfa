import type { ParsedArgs } from "../cli/args.ts";
import { parseAllowedHost } from "../config/values/addresses.ts";
import { forgetAllowedHost, rememberAllowedHost } from "../config/allowed.ts";
import { UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { formatDuration, table } from "../host/text.ts";
import type { Project } from "../project/identity.ts";
import { selectProject } from "../branches/select.ts";
import { reloadGate } from "../backends/container/proxy/egress-proxy.ts";
import { isProxied } from "../network/proxy.ts";
import { readRefusals } from "../network/refusals.ts";
import { lockSandbox, sandboxFile } from "../session/record.ts";
import type { Command } from "./command.ts";

export const run: Command = async (call, host) => {
  const project = await selectProject(host, call.flags, { create: false });
  return call.subcommand === "log" ? log(host, project) : await allow(call, host, project);
};

function log({ terminal }: Host, project: Project): void {
  const rows = readRefusals(project).map((
    { host, count, last },
  ) => [host, `${count}`, `${formatDuration(Date.now() - last.getTime())} ago`]);
  if (rows.length === 0) return terminal.note("The network policy has refused nothing.");
  terminal.print(table([["HOST", "REFUSED", "LAST"], ...rows]));
}

async function allow({ args: [typed = ""], flags }: ParsedArgs, host: Host, project: Project) {
  const entry = parseAllowedHost(typed);
  const { terminal } = host;
  if (flags.dryRun) return terminal.print(`Would ${flags.revoke ? "revoke" : "allow"} ${entry}.`);

  using _lock = await lockSandbox(host, project);
  if (!flags.revoke) rememberAllowedHost(project, entry);
  else if (!forgetAllowedHost(project, entry)) {
    throw new UsageError(
      `${entry} was not allowed with \`asylum net allow\`.`,
      "`asylum config show` says where each allowed host comes from.",
    );
  }
  const done = `${entry} is ${flags.revoke ? "no longer allowed" : "allowed"}`;
  const running = sandboxFile(project).read();
  if (running?.state !== "running" || !isProxied(running.plan)) {
    return terminal.note(`${done} whenever this project's network is allowlist or public.`);
  }
  const { network } = running.plan;
  const allow = flags.revoke
    ? network.allow.filter((other) => other !== entry)
    : [...network.allow, entry];
  const plan = { ...running.plan, network: { ...network, allow: [...new Set(allow)] } };
  await reloadGate(host, project, { ...running, plan });
  sandboxFile(project).write({ ...running, plan });
  terminal.note(`${done}, now and in later runs.`);
}
