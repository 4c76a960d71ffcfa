// What `doctor` says of `host.browser`.

import type { Desktop } from "../../host/desktop.ts";
import { type Finding, ok, warn } from "../../host/finding.ts";
import { chooseOpener } from "./opener.ts";

const MISSING = {
  Linux: { name: "xdg-open", fix: "Install xdg-utils, or set BROWSER." },
  macOS: { name: "open", fix: "Put /usr/bin on PATH, or set BROWSER." },
  WSL: { name: "rundll32.exe", fix: "Put Windows' System32 folder on PATH." },
};

export function checkBrowser(desktop: Desktop): Finding[] {
  const program = chooseOpener(desktop)?.[0];
  if (program) return [ok("host.browser", `Addresses open with ${program}.`)];
  const result = "so addresses are printed and not opened.";
  // If no program would help, nothing is at fault.
  if (!chooseOpener({ ...desktop, find: (name) => name })) {
    return [ok("host.browser", `There is no desktop, ${result}`)];
  }
  const { name, fix } = MISSING[desktop.system];
  return [warn("host.browser", `${name} is not on PATH, ${result}`, fix)];
}
