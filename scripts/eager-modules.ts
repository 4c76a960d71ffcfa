// The modules that the bundle has compiled ahead (see eager.ts): those that a launch runs.
// `--v8-flags=--log-function-events` shows what a command still compiles.

/** `source` is a path in the bundle's source map. The package scan runs most of `ignore`. */
export function isEager(source: string): boolean {
  return source.startsWith("src/") || source.includes("/ignore/");
}
