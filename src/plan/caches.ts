// The folders in the sandbox that last between runs.

import type { Config } from "../config/settings.ts";
import { isWithin, join } from "../host/paths.ts";

const ALWAYS = [".npm", ".cache", ".m2", ".gradle", ".local/share/pnpm", ".bun/install/cache"];

/** Only for a project that has the tool, since each volume adds to a start. */
const BY_TOOL = { go: ["go/pkg"], rust: [".cargo/registry", ".cargo/git"] };

export function cacheFolders({ caches, versions, volumes }: Config, home: string): string[] {
  const inHome = (path: string) => join(home, path);
  const ofTools = Object.entries(BY_TOOL).flatMap(([tool, paths]) => versions[tool] ? paths : [])
    .map(inHome)
    // A user who mounts ~/go or ~/.cargo means its cache too.
    .filter((path) =>
      ![...caches, ...volumes.map(({ target }) => target)].some((own) => isWithin(own, path))
    );
  return [...ALWAYS.map(inHome), ...ofTools, ...caches];
}
