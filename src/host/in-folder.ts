import { attempt } from "./errors.ts";

/**
 * Stands in for openat(2), which Deno lacks. A live sandbox can swap any folder on a path for a
 * link to the user's home, so this enters `folder`, checks that no link led elsewhere, and runs
 * `action`, which must use bare names. It must also be synchronous, so that no other code sees the
 * changed working folder. Both paths go through `normalize` before they are compared.
 */
export function inFolder<T>(
  folder: string,
  action: () => T,
  normalize = (path: string) => path,
): T {
  const previous = attempt(() => Deno.cwd()) ?? "/";
  Deno.chdir(folder);
  try {
    if (normalize(Deno.cwd()) === normalize(folder)) return action();
    throw new Error(`${folder} is a link, or lies behind one`);
  } finally {
    try {
      Deno.chdir(previous);
    } catch {
      Deno.chdir("/");
    }
  }
}
