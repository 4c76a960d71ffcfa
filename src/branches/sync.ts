// Brings the user's branches into a clone, as plain files: a pack, and one ref for each branch.
// No git runs on the clone's repository, and no link in it is followed.

import { list, lstat, readText, remove, writeAtomically } from "../host/files.ts";
import { Failure, messageOf } from "../host/errors.ts";
import { join } from "../host/paths.ts";
import { atPath } from "../project/hostile-folder.ts";
import { checkoutOf, suggest } from "../project/identity.ts";
import { Checkout, lines, revisions } from "./checkout.ts";
import { readCommits, REFS_LIMIT } from "./import.ts";
import { LfsStore } from "./lfs/store.ts";
import { sendLfs } from "./lfs/transfer.ts";
import { ALL_OBJECTS, packObjects } from "./pack.ts";
import { branchPath } from "./record.ts";
import type { BranchView } from "./view.ts";

/** In the clone, the user's `main` is `host/main`. */
export const REMOTE = "host";
const PREFIX = `refs/remotes/${REMOTE}/`;

export interface Synced {
  /** The branches that are new to the clone or have moved, with the most likely to matter first. */
  changed: string[];
  deleted: string[];
  /** How many commits the clone lacked. */
  commits: number;
  /** How many Git LFS files it lacked. A dry run does not count them. */
  lfsFiles?: number;
  /** The branch that the agent probably wants, if it has yet to merge that. */
  toMerge?: string;
}

export async function syncBranches(
  view: BranchView,
  { dryRun }: { dryRun: boolean },
): Promise<Synced> {
  const { host, project, record } = view;
  if (!lstat(view.source.gitDir)?.isDirectory) throw view.damage();
  const checkout = new Checkout(host, checkoutOf(project), "There are no branches to bring.");
  const branches = under("refs/heads/", await checkout.refs("refs/heads"));
  const before = under(PREFIX, view.refs);
  const tips = [...branches.values()];
  const walk = ["rev-list", "--missing=allow-any", "--ignore-missing", "--stdin"];
  const commitsOf = async (input: string, ...options: string[]) =>
    lines(await checkout.git([...walk, ...options], { input }));
  const shared = await commitsOf(revisions(view.refs.values()), "--no-walk");
  const [commits] = await commitsOf(revisions(tips, shared), "--count");

  const current = (await checkout.query(["symbolic-ref", "-q", "HEAD"]))?.slice(
    "refs/heads/".length,
  );
  const likely = [record.name, record.from, current, "main", "master"];
  const names = [...new Set([...likely, ...branches.keys()])]
    .flatMap((name) => name && branches.has(name) ? name : []);
  const changed = names.filter((name) => branches.get(name) !== before.get(name));
  const deleted = [...before.keys()].filter((name) => !branches.has(name));
  const result: Synced = { changed, deleted, commits: Number(commits) };
  if (dryRun) return result;

  await sendObjects(view, checkout, tips, shared);
  result.lfsFiles = await sendLfs(
    checkout,
    [record.base, ...tips],
    new LfsStore(view.source.gitDir),
  )
    .catch((error) => {
      throw unwritable(view, error);
    });
  view.noteSynced(tips);
  inClone(view, () => {
    deleteRefs(view, deleted);
    for (const name of changed) write(view, PREFIX + name, `${branches.get(name)}\n`);
  });
  await view.update();
  for (const name of names.filter((name) => likely.includes(name))) {
    const tip = branches.get(name)!;
    if (record.applied.includes(tip) || await view.contains(view.head(), tip)) continue;
    return { ...result, toMerge: name };
  }
  return result;
}

function under(prefix: string, refs: Map<string, string>): Map<string, string> {
  const found = [...refs].filter(([name]) => name.startsWith(prefix));
  return new Map(found.map(([name, id]) => [name.slice(prefix.length), id]));
}

async function sendObjects(
  view: BranchView,
  checkout: Checkout,
  tips: string[],
  commits: string[],
) {
  const staging = branchPath(view.project, ".incoming");
  remove(staging);
  const promisor = await checkout.promisor();
  const shallow = readCommits(view.source.gitDir, "shallow");
  const objects = promisor ? new Set(lines(await view.git(ALL_OBJECTS))) : undefined;
  const packed = await packObjects(checkout, staging, tips, {
    promisor,
    commits,
    shallow,
    objects,
  });
  inClone(view, () => {
    if (packed.shallow.length > 0) {
      write(view, "shallow", revisions(new Set([...shallow, ...packed.shallow])));
    }
    // Reversed, so that the .idx comes last, which makes a pack visible to git.
    for (const { name } of list(join(staging, "pack")).reverse()) {
      at(view, `objects/pack/${name}`, (to) => Deno.renameSync(join(staging, "pack", name), to));
    }
  });
  remove(staging);
}

function deleteRefs(view: BranchView, names: string[]): void {
  const { gitDir } = view.source;
  const refs = new Set(names.map((name) => PREFIX + name));
  const isDeleted = (line: string) => refs.has(line.split(" ")[1] ?? "");
  const packedLines = () =>
    (readText(join(gitDir, "packed-refs"), { within: gitDir, limit: REFS_LIMIT }) ?? "").split(
      "\n",
    );
  if (packedLines().some(isDeleted)) {
    // Git's own lock, since the agent's branches are in that file too.
    at(view, "packed-refs.lock", (lock) => {
      Deno.writeTextFileSync(lock, "", { createNew: true });
      try {
        const kept = packedLines().filter((line) => !isDeleted(line));
        writeAtomically("packed-refs", kept.join("\n"), 0o644);
      } finally {
        remove(lock);
      }
    });
  }
  // Sorted, so that a file goes before a packed ref needs a folder in its place.
  for (const ref of [...refs].sort()) at(view, ref, remove);
}

function at(view: BranchView, path: string, action: (name: string) => void): void {
  atPath(view.source.gitDir, path, action);
}

function write(view: BranchView, path: string, text: string): void {
  at(view, path, (name) => {
    // It is left from branches such as NAME/old.
    if (lstat(name)?.isDirectory) remove(name);
    writeAtomically(name, text, 0o644);
  });
}

function inClone(view: BranchView, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw unwritable(view, error);
  }
}

function unwritable({ project }: BranchView, error: unknown): Failure {
  return new Failure(
    `The clone's repository could not be written: ${messageOf(error)}`,
    `Mend or remove that in ${suggest(project, "shell")}, then sync again.`,
  );
}
