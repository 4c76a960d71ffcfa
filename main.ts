import { type ParsedArgs, parsePlainArgs } from "./src/cli/args.ts";
import { loadCommand, printVersion } from "./src/commands/command.ts";
import { asFailure } from "./src/host/errors.ts";
import { readHost } from "./src/host/host.ts";
import { Cancelled } from "./src/host/prompts.ts";
import { honourNohup } from "./src/host/signals.ts";
import { Terminal } from "./src/host/terminal.ts";

const INTERRUPTED = 130;

/** A launch tidies its own project only. The others must work whatever state things are in. */
const NO_RECOVERY = ["agent", "shell", "run", "code", "reap", "completion", "self-update"];

async function dispatch(args: ParsedArgs, env: Record<string, string>, terminal: Terminal) {
  if (args.command === "version") return await printVersion(terminal);
  if (args.command === "help") return terminal.print(args.args.join("").trimEnd());
  const host = readHost(env, terminal);
  if (!NO_RECOVERY.includes(args.command) && !args.flags.dryRun) {
    await (await import("./src/session/inventory.ts")).recoverAll(host);
  }
  return await (await loadCommand(args.command))(args, host);
}

async function main(argv: string[]): Promise<number> {
  const env = Deno.env.toObject();
  let terminal = new Terminal(Deno, env);
  try {
    honourNohup();
    const args = parsePlainArgs(argv) ?? (await import("./src/cli/parse.ts")).parseArgs(argv);
    terminal = new Terminal(Deno, env, args.flags.debug);
    // Only --debug shows a trace, and each look for a file that is not there would collect one.
    if (!args.flags.debug) Error.stackTraceLimit = 0;
    return await dispatch(args, env, terminal) ?? 0;
  } catch (error) {
    if (error instanceof Cancelled) return INTERRUPTED;
    const failure = asFailure(error);
    if (error !== failure && error instanceof Error) terminal.debug(error.stack ?? "");
    terminal.fail(failure);
    return failure.exitCode;
  }
}

// No top-level await: the bundle's format has none (see scripts/bundle.ts).
main(Deno.args).then(Deno.exit);
