// The folders in the sandbox that last between runs.

import type { Config } from "../config/settings.ts";
import { join } from "../host/paths.ts";

const ALWAYS = [".npm", ".cache", ".m2", ".gradle", ".local/share/pnpm", ".bun/install/cache"];

export function cacheFolders({ caches }: Config, home: string): string[] {
  return [...ALWAYS.map((path) => join(home, path)), ...caches];
}
