// The only module that imports the command-line library.

import { Command, CommanderError, Option } from "commander";
import { UsageError } from "../host/errors.ts";
import type { Flags, ParsedArgs } from "./args.ts";
import * as grammar from "./grammar.ts";

const DESCRIPTION = `Runs a coding agent in a sandbox with its permission prompts off, resuming this
project's last conversation. ARGS go to the agent as they are.`;

export function parseArgs(argv: string[]): ParsedArgs {
  const dashes = argv.indexOf("--");
  const rest = dashes < 0 ? [] : argv.slice(dashes + 1);
  const collected: Record<string, unknown> = {};
  const flags: Flags & { cleanup?: boolean; version?: boolean } = collected;
  let parsed: ParsedArgs = { command: "agent", args: [], rest, flags };
  let help = "";

  // Flags gather in one object, so they mean the same before the subcommand and after it.
  function addOptions(command: Command, specs: grammar.OptionSpec[], hidden = false): void {
    for (const spec of specs) {
      const option = new Option(optionSyntax(spec), spec.help).hideHelp(hidden);
      const key = option.attributeName();
      command.addOption(option).on(`option:${spec.long}`, (value?: string) => {
        const earlier = collected[key] as string[] | undefined;
        collected[key] = spec.repeatable ? [...earlier ?? [], value] : value ?? true;
      });
    }
  }

  function addCommand(
    parent: Command,
    spec: grammar.CommandSpec,
    group?: grammar.CommandSpec,
  ): void {
    const isDefault = group?.defaultSubcommand === spec.name;
    const command = parent.command(spec.name, { hidden: spec.hidden, isDefault });
    const usage = [...spec.args ?? [], ...spec.rest ? [`[-- ${spec.rest}]`] : []];
    command.description(spec.help).usage(["[flags]", ...usage].join(" "));
    addOptions(command, spec.options ?? []);
    addOptions(command, grammar.GLOBAL_OPTIONS, true);
    if (spec.subcommands) {
      command.usage("[flags] COMMAND");
      return spec.subcommands.forEach((subcommand) => addCommand(command, subcommand, spec));
    }
    spec.args?.forEach((arg) => command.argument(arg));
    command.passThroughOptions(spec.name === "run").allowExcessArguments(!!spec.rest);
    command.action(() => {
      const names = group ? { command: group.name, subcommand: spec.name } : { command: spec.name };
      const after = spec.rest ? rest : [];
      const args = command.args.slice(0, command.args.length - after.length);
      if (spec.rest && args.length > (spec.args?.length ?? 0)) {
        const what = spec.rest === "PATH..." ? "paths" : "the others";
        command.error(`too many arguments for '${spec.name}': put ${what} after --`);
      }
      parsed = { ...names, args, rest: after, flags };
    });
  }

  const program = new Command("asylum")
    .description(DESCRIPTION)
    .usage("[flags] [-- ARGS]\n       asylum [flags] COMMAND")
    .enablePositionalOptions()
    .helpOption("-h, --help", "print this help")
    .helpCommand("help [COMMAND]", "print a command's help")
    .configureHelp({
      subcommandTerm: (command) =>
        `${command.name()} ${command.usage().replace("[flags]", "").trim()}`,
    })
    .configureOutput({ writeOut: (text) => help += text, writeErr: () => {} })
    .exitOverride();
  addOptions(program, [...grammar.GLOBAL_OPTIONS, ...grammar.COMMAND_OPTIONS]);
  grammar.COMMANDS.forEach((spec) => addCommand(program, spec));

  try {
    // Words after `--` are the agent's unless a command came first, so look at the rest alone.
    const before = dashes < 0 ? argv : argv.slice(0, dashes);
    const { operands, unknown } = program.parseOptions(before);
    if (flags.version) return { command: "version", args: [], rest: [], flags: {} };
    for (const key of Object.keys(collected)) if (key !== "cleanup") delete collected[key];
    if (flags.cleanup && operands.length === 0) {
      return parseArgs(["cleanup", ...argv.filter((word) => word !== "--cleanup")]);
    }
    if (operands.length === 0 && (unknown.length === 0 || unknown[0]?.startsWith("-"))) {
      program.action(() => {}).parse(before, { from: "user" });
    } else program.parse(argv, { from: "user" });
    return parsed;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return { command: "help", args: [help], rest: [], flags: {} };
    throw usageError(error, program.args[0]);
  }
}

function optionSyntax({ short, long, value, isValueOptional }: grammar.OptionSpec): string {
  const placeholder = isValueOptional ? ` [${value}]` : ` <${value}>`;
  return `${short ? `-${short}, ` : ""}--${long}${value ? placeholder : ""}`;
}

function usageError(error: CommanderError, word: string | undefined): UsageError {
  const spec = grammar.COMMANDS.find(({ name }) => name === word);
  const cause = error.code === "commander.help"
    ? `${word} needs one of: ${spec?.subcommands?.map(({ name }) => name).join(", ")}`
    : error.message.replace(/^error: /, "");
  const passesOn = spec?.rest === "ARGS" && error.code === "commander.unknownOption";
  return new UsageError(
    cause,
    spec
      ? `See \`asylum ${spec.name} --help\`.${
        passesOn ? " The agent's own flags go after --." : ""
      }`
      : "See `asylum --help`. Arguments for the agent go after --, as in `asylum -- -p hello`.",
  );
}
