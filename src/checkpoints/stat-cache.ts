// What one snapshot leaves for the next, so that an unchanged file costs one lstat and no more.

import * as v from "valibot";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";
import { checkpointsPath } from "./activity.ts";
import type { Listings } from "./file-list.ts";

/** A folder that holds only subfolders and small, ordinary files, all of them in its listing. */
export interface PlainFolder {
  stamp: string;
  subfolders: string[];
}

// Validating each of many thousand entries would cost more than the cache saves.
const pairs = <Value>() => v.custom<[string, Value][]>(Array.isArray);

const StatCacheSchema = v.object({
  tree: v.string(),
  notes: v.string(),
  files: v.custom<Listings>(Array.isArray),
  plainFolders: pairs<PlainFolder>(),
  /** The results of `git ls-files`, by repository, index stamp and paths. See tracked.ts. */
  tracked: pairs<string[]>(),
  outsideGitFolder: v.optional(v.string()),
});

export type StatCache = v.InferOutput<typeof StatCacheSchema>;

export function statCacheFile(project: Project): StateFile<typeof StatCacheSchema> {
  return new StateFile(checkpointsPath(project, "scan.json"), 1, StatCacheSchema);
}
