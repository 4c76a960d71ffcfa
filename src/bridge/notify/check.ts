import type { Desktop } from "../../host/desktop.ts";
import { type Finding, ok, warn } from "../../host/finding.ts";
import { basename } from "../../host/paths.ts";
import { notifyCommand } from "./command.ts";

const CHECK = "host.notify";

export function checkNotify(desktop: Desktop): Finding[] {
  const { system, env } = desktop;
  const [program] = notifyCommand(desktop, "", "") ?? [];
  if (program) return [ok(CHECK, `Notifications go through ${basename(program)}.`)];
  if (system === "Linux" && !env.DISPLAY && !env.WAYLAND_DISPLAY) {
    return [ok(CHECK, "There is no desktop here, so nothing is shown.")];
  }
  const fix = {
    Linux: "Install notify-send, from the package libnotify-bin or libnotify.",
    macOS: "Put /usr/bin, which has osascript, on PATH.",
    WSL: "Put Windows' powershell.exe on PATH.",
  }[system];
  return [warn(CHECK, "No program here can show a notification.", fix)];
}
