import type { Terminal } from "./terminal.ts";
import { printable } from "./text.ts";

/** Ctrl-C at a prompt. */
export class Cancelled extends Error {}

/** Asks a yes-or-no question. Without a terminal the answer is no, at once. */
export async function confirm(terminal: Terminal, question: string, initialValue = false) {
  if (!terminal.canPrompt) return false;
  const { confirm, streams } = await import("./prompt-library.ts");
  return answer<boolean>(await confirm({ message: printable(question), initialValue, ...streams }));
}

/** Reads a line without showing it. The caller checks `canPrompt` first. */
export async function askHidden(question: string): Promise<string> {
  const { password, streams } = await import("./prompt-library.ts");
  return answer<string>(await password({ message: printable(question), ...streams })) ?? "";
}

/** The library answers Ctrl-C with a symbol. */
function answer<T>(value: T | symbol): T {
  if (typeof value === "symbol") throw new Cancelled();
  return value;
}
