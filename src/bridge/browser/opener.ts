// The host's program that opens an address.

import { type Desktop, unattached } from "../../host/desktop.ts";
import { basename } from "../../host/paths.ts";
import { pause, spawn } from "../../host/process.ts";

/** The word of a command that the address replaces, as in $BROWSER. */
const ADDRESS = "%s";

/** They need the terminal, which is the agent's, or without a display choose one that does. */
const TERMINAL_BROWSERS =
  /^(lynx|w3m|e?links2?|www-browser|browsh|carbonyl|cha|sensible-browser|xdg-open)$/;

/** One that runs for longer has become the browser, and is the user's to end. */
const FAILURE_WAIT_MS = 1500;

/** Its command, or undefined if the user is at no desktop of this machine. */
export function chooseOpener({ system, env, find }: Desktop): string[] | undefined {
  const first = (...commands: string[][]) =>
    commands.flatMap(([name = "", ...args]) => {
      const path = find(name);
      return path ? [[path, ...args, ...args.includes(ADDRESS) ? [] : [ADDRESS]]] : [];
    })[0];
  const isRemote = !!env.SSH_CONNECTION;
  if (system === "WSL") {
    // Not $BROWSER: wslview and most such scripts hand the address to cmd.exe or PowerShell as code.
    const places = ["rundll32.exe", "/mnt/c/Windows/System32/rundll32.exe"];
    const commands = places.map((path) => [path, "url.dll,FileProtocolHandler"]);
    return isRemote ? undefined : first(...commands);
  }
  // It needs no display: an editor's remote terminal sets it to reach the user's own machine.
  const own = first(...commandsIn(env.BROWSER ?? ""));
  if (own) return own;
  if (system === "macOS") return isRemote ? undefined : first(["open"]);
  return env.DISPLAY || env.WAYLAND_DISPLAY ? first(["xdg-open"], ["gio", "open"]) : undefined;
}

/** Each entry is a path, which may have spaces, or a command. One that needs a shell is left out. */
function commandsIn(variable: string): string[][] {
  return variable.split(":").flatMap((entry) => [[entry], entry.trim().split(/\s+/)])
    .filter(([name, ...args]) =>
      name && !TERMINAL_BROWSERS.test(basename(name)) &&
      args.every((word) => word === ADDRESS || !/%s|["'$]/.test(word))
    );
}

/** `code` is zero for one that still runs after a moment. */
export function startOpener(desktop: Desktop, opener: string[], url: URL, signal: AbortSignal) {
  const [program = "", ...args] = opener.map((word) => word === ADDRESS ? url.href : word);
  const child = spawn(program, args, unattached(desktop));
  child.unref();
  const code = Promise.race([
    child.status.then(({ code }) => code),
    pause(FAILURE_WAIT_MS, signal).then(() => 0),
  ]);
  return { code, ended: child.status };
}
