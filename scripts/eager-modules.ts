// The modules that the bundle has compiled ahead (see eager.ts): those of which a join runs most.
// Every command reads that compiled code, at 1 ms for 100 KB, so more would slow `--version`.
// `--v8-flags=--log-function-events` shows what a command still compiles.

const BY_FOLDER = {
  "agents": "catalog",
  "cli": "call",
  "commands": "command run",
  "config": "allowed approvals cache flags layers links load merge references requests " +
    "restrictions tool-versions variables",
  "engine": "client endpoint",
  "host": "files hash locks paths state",
  "image": "base certificates project recipe",
  "project": "git-layout identity packages",
  "review": "branches/select checkpoints/activity",
  "review/guard": "attempt entries inventory mounts moves names scan sweep watch",
  "sandbox": "enter intent launch record visit plan/drift plan/facts plan/plan",
  "sandbox/session": "client env-pipe environment sessions",
};

export const EAGER_MODULES: string[] = Object.entries(BY_FOLDER)
  .flatMap(([folder, names]) => names.split(" ").map((name) => `src/${folder}/${name}.ts`));

/** `source` is a path in the bundle's source map. The package scan runs most of `ignore`. */
export function isEager(source: string): boolean {
  return EAGER_MODULES.includes(source) || source.includes("/ignore/");
}
