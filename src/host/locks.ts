// flock(2): the kernel releases a lock when its holder dies, however it dies.

import { ifExists, makePrivateFolder } from "./files.ts";
import { dirname } from "./paths.ts";

/** Held until disposed: `using _lock = await lock(path)`. */
export type Lock = Disposable;

function open(path: string): Deno.FsFile {
  makePrivateFolder(dirname(path));
  return Deno.openSync(path, { write: true, create: true, mode: 0o600 });
}

/** Waits for the lock, calling `onWait` first if somebody else holds it. */
export async function lock(path: string, onWait?: () => Disposable | void): Promise<Lock> {
  const file = open(path);
  if (!file.tryLockSync(true)) {
    using _untilLocked = onWait?.() ?? undefined;
    await file.lock(true);
  }
  return file;
}

export function tryLock(path: string): Lock | undefined {
  const file = open(path);
  if (file.tryLockSync(true)) return file;
  file.close();
  return undefined;
}

export function isLocked(path: string): boolean {
  using file = ifExists(() => Deno.openSync(path));
  // Shared, so that two who ask at once do not take each other for the holder.
  return file !== undefined && !file.tryLockSync(false);
}
