// Gets a task and its variables into the container without a stop in any argv, on any disk, or in
// the environment of the engine's client, which a project's PATH or DOCKER_HOST must not steer.

import { shellQuote } from "../../../host/text.ts";
import type { Task } from "../../backend.ts";

/** In characters. The engine refuses a line over 64 KiB. */
const PART = /[^]{1,15000}/gu;

/** A shell's `export` statement for each variable. */
export function exportStatements(variables: Record<string, string>, quote = shellQuote): string[] {
  return Object.entries(variables).map(([name, value]) => {
    if (!/^[A-Za-z_]\w*$/.test(name)) throw new Error(`not a variable's name: ${name}`);
    return `export ${name}=${quote(value)}`;
  });
}

/**
 * The task as a script, in parts that guest/enter.sh puts together. An env file holds no line
 * breaks, and the engine may trim a value, so breaks are escaped and each part is bracketed.
 */
export function envFileText(
  session: string,
  task: Task,
  size?: { rows: number; columns: number },
): string {
  const quote = (text: string) =>
    shellQuote(text.replaceAll("\0", "")).replaceAll("\n", `'"$asylum_newline"'`)
      .replaceAll("\r", `'"$(printf '\\r')"'`);
  const script = [
    // The engine sets the size a moment after the command starts, too late for some.
    ...size ? [`stty rows ${size.rows} cols ${size.columns}`] : [],
    `set -- ${[task.cwd, ...task.command].map(quote).join(" ")}`,
    ...exportStatements(task.variables, quote),
  ].join(";");
  const parts = script.match(PART) ?? [];
  return [
    `ASYLUM_SESSION=${session}`,
    ...parts.map((part, index) => `ASYLUM_PART_${index}=(${part})`),
    // Last, so that a file that was cut short runs nothing.
    `ASYLUM_PARTS=${parts.length}\n`,
  ].join("\n");
}
