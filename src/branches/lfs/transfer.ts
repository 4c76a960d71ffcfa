// Moves Git LFS content between the user's store and a clone's, always as copies: through a hard
// link, the sandbox could change the user's.

import { Failure, messageOf } from "../../host/errors.ts";
import { lstat, realPath, realPathSoFar } from "../../host/files.ts";
import { ancestry, below, join, resolve } from "../../host/paths.ts";
import { printableLine } from "../../host/text.ts";
import { checkoutOf, suggest } from "../../project/identity.ts";
import { Checkout, revisions } from "../checkout.ts";
import type { BranchView } from "../view.ts";
import { filesIn, type Git, type LfsFile } from "./pointers.ts";
import { LfsStore } from "./store.ts";

async function storeOf(checkout: Checkout): Promise<LfsStore> {
  const chosen = await checkout.query(["config", "--get", "lfs.storage"]);
  if (!chosen) return new LfsStore(checkout.commonDir);
  // The guard takes this setting away from a sandbox, so its links are the user's own.
  const folder = realPathSoFar(resolve(checkout.commonDir, chosen));
  return new LfsStore(ancestry(folder).find(realPath) ?? "/", folder);
}

/**
 * Gives a clone what the user has for the files at `tips`, and for the commits below them that were
 * never pushed. The rest of history can be far larger, and is on the server. Returns how many
 * objects were new.
 */
export async function sendLfs(checkout: Checkout, tips: string[], target: LfsStore) {
  const source = await storeOf(checkout);
  if (!lstat(join(source.folder, "objects"))) return 0;
  const git: Git = (args, options) => checkout.git(args, options);
  const pushed = await checkout.refs("refs/remotes");
  const atTips = await filesIn(git, revisions(tips), ["--no-walk"]);
  const unpushed = await filesIn(git, revisions(tips, pushed.values()));
  let count = 0;
  for (const file of [...atTips, ...unpushed]) {
    if (!target.has(file) && await target.copyFrom(source, file)) count++;
  }
  return count;
}

/** The Git LFS files, in the commits that `tips` reach and `others` do not, that the user lacks. */
async function lacked(view: BranchView, tips: string[], others: string[]): Promise<LfsFile[]> {
  const files = await filesIn((args, options) => view.git(args, options), revisions(tips, others));
  if (files.length === 0) return [];
  const advice = "Copy what you need from the clone.";
  const store = await storeOf(new Checkout(view.host, checkoutOf(view.project), advice));
  return files.filter((file) => !store.has(file));
}

/** What was committed in the clone up to `tips`, and is stored only there. */
export async function lfsOnlyInClone(view: BranchView, tips: string[]): Promise<LfsFile[]> {
  const store = new LfsStore(view.source.gitDir);
  if (!lstat(store.folder)) return [];
  // Synced commits count too: the user may have merged the agent's without their content.
  const files = await lacked(view, tips, view.record.cloned);
  return files.filter((file) => store.sizeOf(file) !== undefined);
}

/** What the commits that are new to the user point to, and neither store has. */
export async function lfsInNeither(view: BranchView, tip: string): Promise<LfsFile[]> {
  const store = new LfsStore(view.source.gitDir);
  const files = await lacked(view, [tip], view.knownTips());
  return files.filter((file) => store.sizeOf(file) === undefined);
}

export async function receiveLfs(checkout: Checkout, view: BranchView, files: LfsFile[]) {
  const [source, target] = [new LfsStore(view.source.gitDir), await storeOf(checkout)];
  for (const file of files) {
    const isIntact = await target.copyFrom(source, file).catch((error) => {
      throw new Failure(
        `${printableLine(file.path)} could not be copied to ${target.folder}: ${messageOf(error)}`,
        "Mend that, then apply again. To keep the store elsewhere, set git's lfs.storage.",
      );
    });
    if (isIntact) continue;
    throw new Failure(
      `The clone's Git LFS content for ${printableLine(file.path)} does not match its hash, ` +
        "so no commit was brought in.",
      `In ${suggest(view.project, "shell")}, delete ${
        below(view.project.root, source.pathOf(file))
      }` +
        " and run `git add --renormalize .` to store the file anew. Then apply again.",
    );
  }
}
