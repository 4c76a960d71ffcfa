// Which folder a project's state was made for, so that it can be found again after a move.

import * as v from "valibot";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "./identity.ts";
import { FileId, fileIdOf } from "./moves.ts";

const Folder = v.object({
  root: v.string(),
  /** Missing once the user has turned this state down. */
  id: v.optional(FileId),
  /** The folder's state from an earlier place is on offer, and the user has yet to answer. */
  hasOffer: v.optional(v.boolean()),
});

export function folderFile(stateDir: string): StateFile<typeof Folder> {
  return new StateFile(join(stateDir, "folder.json"), 1, Folder);
}

export function isSameFolder(a?: FileId, b?: FileId): boolean {
  return a !== undefined && a.inode === b?.inode && a.born === b.born;
}

/** True for a known project, where there is no other state to look for. */
export function isSettled({ root, stateDir }: Project): boolean {
  const noted = folderFile(stateDir).read();
  return noted?.root === root && isSameFolder(noted.id, fileIdOf(root)) && !noted.hasOffer;
}

export function noteFolder({ root, stateDir }: Project, hasOffer?: boolean): void {
  const file = folderFile(stateDir);
  const [noted, id] = [file.read(), fileIdOf(root)];
  const isNoted = noted?.root === root && isSameFolder(noted.id, id);
  if (!isNoted || hasOffer !== undefined) file.write({ root, id, hasOffer });
}
