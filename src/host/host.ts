import { UsageError } from "./errors.ts";
import { realPathSoFar } from "./files.ts";
import { expandHome, join, resolve } from "./paths.ts";
import type { Terminal } from "./terminal.ts";

export type Variables = Record<string, string>;

/** What asylum knows of the machine it runs on. Read once, so that no other code reads globals. */
export interface Host {
  env: Variables;
  /** A real path. */
  cwd: string;
  home: string;
  /** `~/.asylum` or `ASYLUM_HOME`, as a real path. */
  stateDir: string;
  uid: number;
  gid: number;
  terminal: Terminal;
}

export function readHost(env: Variables, terminal: Terminal): Host {
  if (!env.HOME?.startsWith("/")) {
    throw new UsageError("HOME is not set to an absolute path.", "Set HOME to your home folder.");
  }
  const home = join(env.HOME);
  const cwd = realPathSoFar(Deno.cwd());
  const stateDir = realPathSoFar(resolve(cwd, expandHome(home, env.ASYLUM_HOME || "~/.asylum")));
  return { env, cwd, home, stateDir, uid: Deno.uid() ?? 0, gid: Deno.gid() ?? 0, terminal };
}
