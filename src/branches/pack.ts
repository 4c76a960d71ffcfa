// Packs the objects of the user's repository that a clone needs.

import { list, makePrivateFolder, remove, writeAtomically } from "../host/files.ts";
import { join } from "../host/paths.ts";
import { type Checkout, lines, revisions } from "./checkout.ts";
import { readCommits } from "./import.ts";

/** Neither of these fetches what a partial clone lacks. */
export const ALL_OBJECTS = ["cat-file", "--batch-all-objects", "--batch-check=%(objectname)"];
export const LIST_OBJECTS = [
  ...["rev-list", "--objects", "--no-object-names", "--missing=allow-any", "--stdin"],
];

interface Receiver {
  /** Set if the checkout is a partial clone, which makes the receiver one too. */
  promisor?: string;
  /** The commits that both have, and where the receiver's history of them ends. */
  commits?: string[];
  shallow?: string[];
  /** All its objects. Needed for a partial clone, where a commit says nothing of its files. */
  objects?: Set<string>;
}

/**
 * Writes what `tips` reach into `objects`, a folder that no sandbox can write. Returns the packed
 * commits whose parents the checkout lacks.
 */
export async function packObjects(
  checkout: Checkout,
  objects: string,
  tips: string[],
  { promisor, commits = [], shallow = [], objects: present }: Receiver,
): Promise<{ shallow: string[] }> {
  const folder = join(objects, "pack");
  makePrivateFolder(folder);
  const ends = readCommits(checkout.commonDir, "shallow");
  const allEnds = join(objects, "shallow");
  writeAtomically(allEnds, revisions([...ends, ...shallow]));
  const env = {
    GIT_NO_REPLACE_OBJECTS: "1",
    ...shallow.length > 0 && { GIT_SHALLOW_FILE: allEnds },
    // Otherwise git would write the pack in the checkout first.
    GIT_OBJECT_DIRECTORY: objects,
    GIT_ALTERNATE_OBJECT_DIRECTORIES: `"${checkout.commonDir.replace(/["\\]/g, "\\$&")}/objects"`,
  };
  const git = (args: string[], input: string) => checkout.git(args, { env, input });
  const pack = ["pack-objects", "--quiet", "--non-empty", "--delta-base-offset", `${folder}/pack`];
  const range = revisions(tips, commits);
  const sent = new Set(ends.length > 0 ? lines(await git(["rev-list", "--stdin"], range)) : []);
  if (promisor) {
    const listed = lines(await git(LIST_OBJECTS, revisions(tips)));
    await git(pack, revisions(listed.filter((id) => !present?.has(id))));
    // This mark tells git that what the pack refers to, and lacks, can be fetched.
    for (const { name } of list(folder).filter(({ name }) => name.endsWith(".pack"))) {
      writeAtomically(join(folder, name.replace(/pack$/, "promisor")), "", 0o644);
    }
  } else await git([...pack, "--revs"], range);
  remove(allEnds);
  return { shallow: ends.filter((id) => sent.has(id)) };
}
