import type { ParsedArgs } from "../cli/args.ts";
import { COMMANDS } from "../cli/grammar.ts";
import { versionLine } from "../host/build.ts";
import type { Host } from "../host/host.ts";
import type { Terminal } from "../host/terminal.ts";

/** What each file in this folder exports as `run`. No exit status means success. */
export type Command = (args: ParsedArgs, host: Host) => Promise<number | void> | number | void;

/** Loads a command's code only when it is chosen. `name` comes from the grammar. */
export async function loadCommand(name: string): Promise<Command> {
  return (await import(`./${name}.ts`)).run;
}

/** Updates and the installer try a release with `--version`, so it loads every command. */
export async function printVersion(terminal: Terminal): Promise<void> {
  for (const name of ["agent", ...COMMANDS.map(({ name }) => name)]) await loadCommand(name);
  terminal.print(versionLine());
}
