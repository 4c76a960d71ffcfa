import { BranchView } from "../branches/view.ts";
import { newlyLeftOut, ownRefChanges, workChanges } from "../checkpoints/compare.ts";
import { fileKey } from "../checkpoints/layout.ts";
import { describeLeftOut } from "../checkpoints/left-out.ts";
import { findCheckpoint, requireCheckpoints } from "../checkpoints/log.ts";
import { describeCheckpoint, nameOf } from "../checkpoints/preview.ts";
import { Store } from "../checkpoints/store.ts";
import { treesToDiff } from "../checkpoints/summary.ts";
import { WorkingState } from "../checkpoints/working-state.ts";
import { makePatch, showPatch } from "../git/patch.ts";
import type { Host } from "../host/host.ts";
import { shortList } from "../host/text.ts";
import type { Project } from "../project/identity.ts";
import type { Command } from "./command.ts";
import { projectPaths, projectToReview } from "./review-target.ts";

interface Request {
  paths: string[];
  stat?: boolean;
}

export const run: Command = async ({ args: [id], rest, flags }, host) => {
  const project = await projectToReview(host, flags);
  const request = { paths: projectPaths(host, project, rest), stat: flags.stat };
  // Made first and shown after, so that no lock is held for as long as a pager is open.
  const patch = project.branch && id === undefined
    ? await branchWork(host, project, request)
    : await sinceCheckpoint(host, project, id, request);
  if (patch.length > 0) await showPatch(host, patch, request);
};

async function branchWork(host: Host, project: Project, { paths, stat }: Request) {
  using view = await BranchView.open(host, project);
  const trees = [view.record.base, await view.workTree()];
  const patch = await makePatch(view, { trees, paths: paths.map((path) => path || "."), stat });
  if (patch.length === 0) host.terminal.note("No file differs from where this branch started.");
  return patch;
}

async function sinceCheckpoint(
  host: Host,
  project: Project,
  id: string | undefined,
  { paths, stat }: Request,
) {
  requireCheckpoints(project);
  using store = await Store.open(host, project);
  const working = await WorkingState.take(store);
  const checkpoint = findCheckpoint(working.log, id);
  const changes = await working.since(checkpoint);
  const trees = await treesToDiff(store, changes);
  const patch = await makePatch(store, { trees, paths: paths.map(fileKey), stat });

  const modes = workChanges(changes).filter(({ before, after }) =>
    before && before.id === after?.id && (before.mode & 0o100) === (after.mode & 0o100)
  );
  const unseen = paths.length > 0 ? [] : [
    ...ownRefChanges(changes).map(({ key }) => nameOf(key)),
    ...newlyLeftOut(changes).map(describeLeftOut),
    ...modes.map(({ key }) => `the mode of ${nameOf(key)}`),
  ];
  const since = describeCheckpoint(checkpoint);
  host.terminal.note(
    (patch.length > 0 ? `Changes since ${since}.` : `No file's content differs from ${since}.`) +
      (unseen.length > 0 ? `\nChanged, but not shown: ${shortList(unseen, 6).join(", ")}.` : ""),
  );
  return patch;
}
