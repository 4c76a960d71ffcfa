// Switches, numbers, sizes and durations, in the spellings that people use.

import { invalid } from "../mistakes.ts";

const MEMORY_FLOOR = 6 * 1024 ** 2;
const MILLISECONDS: Record<string, number> = { s: 1e3, m: 60e3, h: 3600e3, d: 86400e3 };
const DURATION_PART =
  /(?<!\d)(\d+(?:\.\d+)?) ?(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:ours?|rs?)?|d(?:ays?)?) ?/g;
// The longest delay that a timer takes is just under 25 days.
const DURATION_LIMIT = 24 * 86400e3;

export function parseSwitch(text: string): boolean {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  if (/^(false|no|off|0)$/i.test(text)) return false;
  throw invalid(text, "true or false", "Write true or false.");
}

export function parseChoice<Choice extends string>(
  text: string,
  choices: readonly Choice[],
): Choice {
  const choice = choices.find((choice) => choice === text.toLowerCase());
  if (choice) return choice;
  throw invalid(text, "one of the choices", `Write one of: ${choices.join(", ")}.`);
}

/** Bytes. `k`, `m`, `g` and `t` are powers of 1024, as they are to the engines. */
export function parseMemory(text: string): number {
  const [, amount, unit] = text.toLowerCase().match(/^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/) ?? [];
  const bytes = Math.round(Number(amount) * 1024 ** " kmgt".indexOf(unit ?? " "));
  if (Number.isSafeInteger(bytes) && bytes >= MEMORY_FLOOR) return bytes;
  throw invalid(text, "an amount of memory", "Write it like 512m or 8g; the least is 6m.");
}

export function parseCpus(text: string): number {
  if (/^\d{0,4}\.?\d{1,4}$/.test(text) && Number(text) >= 0.01) return Number(text);
  throw invalid(text, "a number of processors", "Write it like 4 or 1.5.");
}

export function parseCount(text: string): number {
  const digits = text.replaceAll("_", "");
  if (/^[1-9]\d{0,8}$/.test(digits)) return Number(digits);
  throw invalid(text, "a whole number above 0", "Write it like 4096.");
}

/** Milliseconds. A number without a unit could mean anything, so only 0 may go without. */
export function parseDuration(text: string): number {
  if (/^(0|off|no|false)$/i.test(text)) return 0;
  let total = 0;
  const rest = text.toLowerCase().replace(DURATION_PART, (_, amount: string, unit: string) => {
    total += Number(amount) * MILLISECONDS[unit.charAt(0)]!;
    return "";
  });
  if (text !== "" && rest === "" && total <= DURATION_LIMIT) return Math.round(total);
  throw invalid(text, "a duration", "Write it like 90s, 10m or 1h30m, up to 24d; or 0.");
}
