// The types of tests/support/world.ts, as far as freezing uses it. The tests themselves have none.

import assert from "node:assert/strict";
import type { Outcome } from "../../src/host/process.ts";

export interface Options {
  /** Relative to the world's first project, as its other paths are. */
  cwd?: string;
  env?: Record<string, string>;
  input?: string;
}

export interface Session {
  kill(signal: Deno.Signal): void;
  end(): Promise<Pick<Outcome, "code" | "stdout" | "stderr">>;
}

export interface World extends AsyncDisposable {
  dir: string;
  home: string;
  stateDir: string;
  command: string[];
  env: Record<string, string>;
  configure(config: object): void;
  read(path: string): string;
  write(path: string, content: string | Uint8Array, mode?: number): void;
  exec(command: string[], options?: Options): Promise<Outcome>;
  asylum(args: string[], options?: Options): Promise<Outcome>;
  inside(script: string, flags?: string[], options?: Options): Promise<string>;
  engine(args: string[]): Promise<string>;
  owned(kind: "container" | "network" | "volume", role?: string): Promise<string[]>;
  hold(flags?: string[], options?: Options): Promise<Session>;
  reapers(): Promise<number[]>;
  settled(): Promise<void>;
}

/** Stdout of a call that must succeed. */
export async function outputOf(world: World, args: string[], options?: Options): Promise<string> {
  const { code, stdout, stderr } = await world.asylum(args, options);
  assert.equal(code, 0, `asylum ${args.join(" ")}: exit ${code}\n${stderr}${stdout}`);
  return stdout;
}
