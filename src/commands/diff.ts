import { BranchView } from "../branches/view.ts";
import { workChanges } from "../checkpoints/compare.ts";
import { fileKey, isGitKey } from "../checkpoints/layout.ts";
import { describeLeftOut, leftOutIn } from "../checkpoints/left-out.ts";
import { requireCheckpoints } from "../checkpoints/log.ts";
import { whyLeftOut } from "../checkpoints/notes.ts";
import { treesOfChanges, treesToDiff } from "../checkpoints/patch.ts";
import { chooseScope, type ScopeRequest } from "../checkpoints/scope.ts";
import { Store } from "../checkpoints/store.ts";
import { planUndo, type UndoPlan } from "../checkpoints/undo/plan.ts";
import {
  describeAuthors,
  describeCheckpoint,
  nameOf,
  sparedBy,
} from "../checkpoints/undo/preview.ts";
import { WorkingState } from "../checkpoints/working-state.ts";
import { makePatch, showPatch } from "../git/patch.ts";
import type { Host } from "../host/host.ts";
import { inline } from "../host/text.ts";
import { type Project, suggest } from "../project/identity.ts";
import type { Command } from "./command.ts";
import { projectPaths, projectToReview, scopeRequest } from "./review-target.ts";

interface Request {
  paths: string[];
  stat?: boolean;
}

export const run: Command = async (args, host) => {
  const wanted = scopeRequest(args);
  const project = await projectToReview(host, args.flags);
  const request = { paths: projectPaths(host, project, args.rest), stat: args.flags.stat };
  // Made first and shown after, so that no lock is held for as long as a pager is open.
  const patch = project.branch && wanted.id === undefined && !wanted.prompts
    ? await branchWork(host, project, request)
    : await sinceCheckpoint(host, project, wanted, request);
  if (patch.length > 0) await showPatch(host, patch, request);
};

async function branchWork(host: Host, project: Project, { paths, stat }: Request) {
  using view = await BranchView.open(host, project);
  const trees = [await view.startOfWork(), await view.workTree()];
  const patch = await makePatch(view, { trees, paths: paths.map((path) => path || "."), stat });
  if (patch.length === 0) host.terminal.note("No file differs from where this branch started.");
  return patch;
}

async function sinceCheckpoint(
  host: Host,
  project: Project,
  wanted: ScopeRequest,
  { paths, stat }: Request,
) {
  requireCheckpoints(project);
  using store = await Store.open(host, project);
  const working = await WorkingState.take(store);
  const chosen = chooseScope(working.log, wanted);
  // With nothing on record about turns, there is only the comparison with the project as it is.
  const hasNoTurns = !wanted.prompts &&
    (working.log.spans.length === 0 || !!chosen.spans[0]?.isEarlier);
  const scope = { ...chosen, isWhole: chosen.isWhole || hasNoTurns };
  const only = paths.map(fileKey);
  const plan = await planUndo(working, scope, only);
  const trees = scope.isWhole ? await treesToDiff(store, plan.since) : await treesOfChanges(
    store,
    plan.since.trees.after,
    plan.files.filter(({ key }) => !isGitKey(key)),
  );
  const patch = await makePatch(store, { trees, paths: only, stat });

  const since = describeCheckpoint(scope.base);
  const unseen = paths.length > 0 ? [] : notInPatch(plan);
  const others = scope.isWhole ? [] : [...sparedBy(plan, only), ...plan.elsewhere].map(nameOf);
  const nothing = others.length > 0
    ? "No change by the sandbox is left since"
    : "No file's content differs from";
  host.terminal.note([
    `${patch.length > 0 ? "Changes since" : nothing} ${since}.`,
    ...patch.length > 0 ? describeAuthors(scope) : [],
    ...unseen.length > 0 ? [`Changed, but not shown: ${inline(unseen, 6)}.`] : [],
    ...others.length > 0
      ? [
        `Left out, as undo keeps them: ${inline(others, 6)}. ${
          suggest(project, `diff ${scope.base.id}`)
        } shows everything.`,
      ]
      : [],
  ].join("\n"));
  return patch;
}

function notInPatch({ since, files, refs, moves, losses }: UndoPlan): string[] {
  const { notes } = since;
  const modes = workChanges({ ...since, files }).filter(({ before, after }) =>
    before && before.id === after?.id && (before.mode & 0o100) === (after.mode & 0o100)
  );
  const leftOut = leftOutIn(notes.after).filter(({ key, reason }) =>
    reason !== "special" && !whyLeftOut(notes.before, key)
  );
  return [
    ...[...refs, ...moves].map(({ key }) => nameOf(key)),
    ...[...losses, ...leftOut].map(describeLeftOut),
    ...modes.map(({ key }) => `the mode of ${nameOf(key)}`),
  ];
}
