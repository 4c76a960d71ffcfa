import type { ParsedArgs } from "../cli/args.ts";
import { SCRIPTS } from "../cli/completion/scripts.ts";
import { UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";

export function run({ args: [shell] }: ParsedArgs, { terminal }: Host): void {
  const [, script] = Object.entries(SCRIPTS).find(([name]) => name === shell) ?? [];
  if (script) return terminal.write("stdout", script());
  throw new UsageError(
    `There is no completion for ${shell}.`,
    `Choose one of: ${Object.keys(SCRIPTS).join(", ")}.`,
  );
}
