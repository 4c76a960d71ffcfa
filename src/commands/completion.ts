import { SCRIPTS } from "../cli/completion/scripts.ts";
import { UsageError } from "../host/errors.ts";
import type { Command } from "./command.ts";

export const run: Command = ({ args: [shell] }, { terminal }) => {
  const [, script] = Object.entries(SCRIPTS).find(([name]) => name === shell) ?? [];
  if (script) return terminal.write("stdout", script());
  throw new UsageError(
    `There is no completion for ${shell}.`,
    `Choose one of: ${Object.keys(SCRIPTS).join(", ")}.`,
  );
};
