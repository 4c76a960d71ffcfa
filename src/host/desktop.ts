// The user's desktop, and its programs for opening a page, reading the clipboard and notifying.

import { attempt } from "./errors.ts";
import { realPathSoFar, stat } from "./files.ts";
import type { Variables } from "./host.ts";
import { isWithin, join } from "./paths.ts";

export type System = "macOS" | "WSL" | "Linux";

export function systemOf(os: string, kernel: string, wslDistro?: string): System {
  if (os === "darwin") return "macOS";
  return wslDistro || /microsoft/i.test(kernel) ? "WSL" : "Linux";
}

export interface Desktop {
  system: System;
  /** All the variables for one of its programs. */
  env: Variables;
  /** A program's path, if the host has it. */
  find(name: string): string | undefined;
}

/**
 * The sandbox decides when these programs run. So their PATH lacks the folders that it can write,
 * where direnv and `npm run` put a project's own programs. `writable` is a plan's `writableSources`.
 */
export function desktopOf(hostEnv: Variables, writable: string[]): Desktop {
  const isSafe = (path: string) => {
    const real = path.startsWith("/") && attempt(() => realPathSoFar(path));
    return !!real && !writable.some((folder) => isWithin(folder, path) || isWithin(folder, real));
  };
  const folders = (hostEnv.PATH ?? "").split(":").filter(isSafe);
  return {
    system: systemOf(Deno.build.os, Deno.osRelease(), hostEnv.WSL_DISTRO_NAME),
    env: { ...hostEnv, PATH: folders.join(":") || "/usr/bin:/bin" },
    find: (name) =>
      (name.includes("/") ? [name] : folders.map((folder) => join(folder, name)))
        .find((path) => isSafe(path) && isProgram(path)),
  };
}

function isProgram(path: string): boolean {
  const info = attempt(() => stat(path));
  return info?.isFile === true && ((info.mode ?? 0) & 0o111) !== 0;
}

/** How to start one: away from the project, the terminal and its Ctrl-C. */
export function unattached({ env }: Desktop): Deno.CommandOptions {
  const streams = { stdin: "null", stdout: "null", stderr: "null" } as const;
  return { ...streams, cwd: "/", env, clearEnv: true, detached: true };
}
