import type { Desktop } from "../../host/desktop.ts";
import { asFailure } from "../../host/errors.ts";
import { type Finding, ok, warn } from "../../host/finding.ts";
import { basename } from "../../host/paths.ts";
import { readerOf } from "./reader.ts";

const CHECK = "host.clipboard";

/** Does not read the clipboard. */
export function checkClipboard(desktop: Desktop): Finding[] {
  try {
    const reader = readerOf(desktop);
    const [program = ""] = "script" in reader ? reader.script : reader.read;
    return [ok(CHECK, `Images are read with ${basename(program)}.`)];
  } catch (error) {
    const { message, nextStep } = asFailure(error);
    return [warn(CHECK, message, nextStep)];
  }
}
