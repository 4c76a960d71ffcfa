// Decides which files a sandbox owes the user, has the back end hand them over, and checks.

import * as v from "valibot";
import type { Claim, Recorded } from "../backends/backend.ts";
import type { ProjectContext } from "../backends/select.ts";
import { attempt, messageOf } from "../host/errors.ts";
import { realPath, realPathSoFar, remove } from "../host/files.ts";
import { isWithin, join, rebase } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { printableLine, shellQuote, shortList } from "../host/text.ts";
import { bindsOf, hostMountPoints, type Mount } from "../plan/mounts.ts";
import { type Plan, serviceBinds } from "../plan/plan.ts";
import { gitLayout } from "../project/git-layout.ts";
import { followRoot } from "../project/moves.ts";
import { findForeign, ownersAtWork } from "./foreign-files.ts";
import type { SandboxRecord } from "./record.ts";

const Debt = v.object({
  sandbox: v.custom<Recorded>((value) => v.is(v.object({ plan: v.object({}) }), value)),
  claim: v.object({
    folders: v.array(v.string()),
    spared: v.array(v.string()),
    from: v.number(),
    until: v.number(),
  }),
});

type Debt = v.InferOutput<typeof Debt>;

/** On a file system that refuses every change of owner, they must not pile up. */
const MOST_DEBTS = 3;

/**
 * Settles those that earlier sandboxes left in the file at `owedPath`, and that of `record`. If
 * that fails and is `final`, it joins them.
 */
export async function settleClaims(
  context: ProjectContext,
  owedPath: string,
  record: SandboxRecord | undefined,
  { final = false },
): Promise<void> {
  const { host, project } = context;
  const file = new StateFile(owedPath, 1, v.object({ debts: v.array(Debt) }));
  const debts: Debt[] = [];
  for (const debt of file.read()?.debts ?? []) if (!await settle(context, debt)) debts.push(debt);
  if (record) {
    const { plan, saved, mounted, startedAt } = record;
    const { root } = followRoot(host, project, mounted[project.root]);
    const claim = { ...placesOf(plan, root), from: Date.parse(startedAt), until: Date.now() };
    const debt = { sandbox: { plan, saved }, claim };
    if (!await settle(context, debt) && final) debts.push(debt);
  }
  if (debts.length > 0) file.write({ debts: debts.slice(-MOST_DEBTS) });
  else remove(file.path);
}

/** `root` is where the project is now. */
function placesOf(plan: Plan, root: string): Pick<Claim, "folders" | "spared"> {
  const moved = (path: string) => rebase(path, plan.root, root);
  const layout = attempt(() => gitLayout(root));
  // The sandbox can delete `.git`, but the plan still tells a git folder by its protected hooks.
  const isGitFolder = (folder: string) =>
    layout?.kind === "repository" && layout.commonDir === folder ||
    bindsOf(plan).some(({ target, make }) => make && target === join(folder, "hooks"));
  const outside = plan.mounts.filter(showsHostFolder).map(({ target }) => target)
    .filter((folder) => !isWithin(plan.root, folder) && isGitFolder(folder));
  const folders = [root, ...outside];
  const covered = hostMountPoints(plan.mounts).filter(({ mount }) => !showsHostFolder(mount));
  // A service that mounts the whole project does not own it.
  const serviceData = serviceBinds(plan).filter(({ readOnly }) => !readOnly)
    .map(({ source }) => attempt(() => realPathSoFar(moved(source))) ?? source)
    .filter((path) => !folders.includes(path));
  return { folders, spared: [...covered.map(({ path }) => moved(path)), ...serviceData] };
}

function showsHostFolder(mount: Mount): boolean {
  return mount.kind === "bind" && mount.source === mount.target && !mount.readOnly;
}

/** Returns whether nothing is left to give back. Warns of what is. */
async function settle({ host, backend, project }: ProjectContext, debt: Debt): Promise<boolean> {
  const folders = debt.claim.folders.filter((path) => attempt(() => realPath(path)) === path);
  const claim = { ...debt.claim, folders };
  const search = () => findForeign(claim, debt.sandbox.plan.user.uid, ownersAtWork());
  const { paths, inUse, isComplete } = search();
  if (paths.length === 0 && isComplete) return true;
  const cause = await backend.open(project, debt.sandbox)
    .giveBack({ ...claim, spared: [...claim.spared, ...inUse] }).then(() => [], messageOf);
  const left = search().paths;
  if (left.length === 0) return true;
  const fixes = left.map((path) => `  sudo chown -hR "$USER": ${printableLine(shellQuote(path))}`);
  host.terminal.warnOnce(
    [
      "Files that root made in the sandbox could not be made yours.",
      cause,
      "`asylum undo` tries again. To take them over yourself, once the sandbox has gone:",
      shortList(fixes, 10),
    ].flat().join("\n"),
  );
  return false;
}
