import type { ParsedArgs } from "../cli/args.ts";
import type { Host } from "../host/host.ts";

/** What each file in this folder exports as `run`. No exit status means success. */
export type Command = (call: ParsedArgs, host: Host) => Promise<number | void> | number | void;

/** Loads a command's code only when it is chosen. `name` comes from the grammar. */
export async function loadCommand(name: string): Promise<Command> {
  return (await import(`./${name}.ts`)).run;
}
