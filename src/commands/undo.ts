import { isMarked } from "../checkpoints/activity.ts";
import { fileKey, gitKey, isGitKey } from "../checkpoints/layout.ts";
import { requireCheckpoints } from "../checkpoints/log.ts";
import { REASONS } from "../checkpoints/policy.ts";
import {
  describeCheckpoint,
  describeExceptions,
  describePlan,
  nameOf,
} from "../checkpoints/preview.ts";
import { Store } from "../checkpoints/store.ts";
import { isEmpty } from "../checkpoints/undo-plan.ts";
import { carryOut, prepareUndo, type Undo } from "../checkpoints/undo.ts";
import { reportGuard, sweepGuard } from "../guard/guard.ts";
import { Failure, UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { confirm } from "../host/prompts.ts";
import { shortList } from "../host/text.ts";
import { type Project, suggest } from "../project/identity.ts";
import type { Command } from "./command.ts";
import { projectPaths, projectToReview } from "./review-target.ts";

export const run: Command = async ({ args: [id], rest, flags }, host) => {
  const { terminal } = host;
  const project = await projectToReview(host, flags);
  const only = projectPaths(host, project, rest)
    .map((path) => /(^|\/)\.git$/.test(path) ? gitKey(path) : fileKey(path));
  requireCheckpoints(project);
  const asks = !flags.yes || flags.dryRun;

  /** The store is locked only while `action` runs, and so never while a question is open. */
  async function withUndo<T>(action: (undo: Undo) => T | Promise<T>): Promise<T> {
    if (!flags.dryRun) await sweepGuard(host, project, { final: false });
    using store = await Store.open(host, project);
    return await action(await prepareUndo(store, id, only));
  }

  const previewed = await withUndo(async (undo) => {
    preview(host, undo, rest);
    if (isEmpty(undo.plan)) requireNoFailures(undo, []);
    else if (!asks) await finish(host, project, undo);
    return undo;
  });
  if (!asks || flags.dryRun || isEmpty(previewed.plan)) return 0;
  if (!terminal.canPrompt) {
    throw new UsageError("Nothing was changed: there is no terminal to ask on.", "Add --yes.");
  }
  if (!await confirm(terminal, "Undo these changes?")) {
    terminal.note("Nothing was changed.");
    return 1;
  }
  await withUndo((undo) => {
    if (isCoveredBy(previewed, undo)) return finish(host, project, undo);
    throw new Failure(
      "The project changed after the preview, so nothing was undone.",
      "Try again.",
    );
  });
  return 0;
};

function preview({ terminal }: Host, undo: Undo, paths: string[]): void {
  const { project } = undo.working.store;
  const checkpoint = describeCheckpoint(undo.target);
  if (!isEmpty(undo.plan)) {
    terminal.note([`Back to ${checkpoint}:`, ...describePlan(undo.plan)].join("\n"));
    if (isMarked(project, "busy")) {
      terminal.warn(
        `A session is running and may go on changing files. ${suggest(project, "stop")} ends it.`,
      );
    }
  } else if (undo.plan.blocked.length === 0) {
    const where = paths.length > 0 ? ` in ${paths.join(", ")}` : "";
    terminal.note(`Nothing to undo${where} since ${checkpoint}.`);
  }
  for (const section of describeExceptions(undo)) terminal.note(section);
}

function isCoveredBy(previewed: Undo, { target, plan }: Undo): boolean {
  const named = ({ files, refs }: Undo["plan"]) =>
    [...files.filter(({ key }) => !isGitKey(key)), ...refs].map(({ key }) => key);
  return target.id === previewed.target.id &&
    new Set(named(plan)).isSubsetOf(new Set(named(previewed.plan)));
}

async function finish(host: Host, project: Project, undo: Undo): Promise<void> {
  const { safety, failures } = await carryOut(host, undo);
  reportGuard(host, project);
  const done = failures.length + undo.plan.blocked.length > 0 ? "Partly undone" : "Undone";
  host.terminal.note(`${done}. ${suggest(project, `undo ${safety.id}`)} takes this back.`);
  requireNoFailures(undo, failures);
}

function requireNoFailures({ plan }: Undo, failures: [string, string][]): void {
  const lines = [
    ...plan.blocked.map(([key, reason]) =>
      `${nameOf(key)}: no copy can be kept of what is there now (${REASONS[reason]})`
    ),
    ...failures.map(([key, cause]) => `${nameOf(key)}: ${cause}`),
  ];
  if (lines.length === 0) return;
  throw new Failure(
    ["These could not be undone:", ...shortList(lines, 10)].join("\n"),
    "Move what is in the way, or make it readable and writable, then undo again.",
  );
}
