import { contextOf } from "../backends/select.ts";
import { fileKey, gitKey, isGitKey } from "../checkpoints/layout.ts";
import { describeLeftOut, isSurprising } from "../checkpoints/left-out.ts";
import { requireCheckpoints } from "../checkpoints/log.ts";
import { REASONS } from "../checkpoints/policy.ts";
import { chooseScope } from "../checkpoints/scope.ts";
import { Store } from "../checkpoints/store.ts";
import { carryOut, passOver, type Undo } from "../checkpoints/undo/carry-out.ts";
import { isEmpty, planUndo, type UndoPlan } from "../checkpoints/undo/plan.ts";
import {
  describeAuthors,
  describeCheckpoint,
  describeExceptions,
  describePlan,
  markOf,
  nameOf,
} from "../checkpoints/undo/preview.ts";
import { WorkingState } from "../checkpoints/working-state.ts";
import { reportGuard, sweepGuard } from "../guard/guard.ts";
import { Failure, UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { confirm } from "../host/prompts.ts";
import { shortList } from "../host/text.ts";
import { type Project, suggest } from "../project/identity.ts";
import { lockForUndo } from "../session/idle.ts";
import type { Command } from "./command.ts";
import { projectPaths, projectToReview, scopeRequest } from "./review-target.ts";

export const run: Command = async (args, host) => {
  const [{ rest, flags }, { terminal }] = [args, host];
  const wanted = scopeRequest(args);
  const project = await projectToReview(host, flags);
  const only = projectPaths(host, project, rest)
    .map((path) => /(^|\/)\.git$/.test(path) ? gitKey(path) : fileKey(path));
  requireCheckpoints(project);
  const asks = !flags.yes || flags.dryRun;

  /** The store is locked only while `action` runs, and so never while a question is open. */
  async function withUndo<T>(action: (undo: Undo) => T | Promise<T>): Promise<T> {
    await using _held = flags.dryRun ? undefined : await lockForUndo(contextOf(host, project));
    if (!flags.dryRun) await sweepGuard(host, project, { final: false });
    using store = await Store.open(host, project);
    const working = await WorkingState.take(store);
    const scope = chooseScope(working.log, wanted);
    const plan = await planUndo(working, scope, only);
    return await action({ working, scope, plan, isPartial: only.length > 0 });
  }

  const previewed = await withUndo(async (undo) => {
    preview(host, undo, only, rest);
    if (isEmpty(undo.plan)) {
      if (wanted.prompts && !flags.dryRun) passOver(undo);
      requireNoFailures(undo.plan, []);
    } else if (!asks) await finish(host, project, undo);
    else for (const section of describeFailures(undo.plan, [], "cannot be")) terminal.warn(section);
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

function preview(
  { terminal }: Host,
  { working, scope, plan }: Undo,
  only: string[],
  typed: string[],
): void {
  const { project } = working.store;
  const checkpoint = describeCheckpoint(scope.base);
  if (!isEmpty(plan)) {
    terminal.note(
      [`Back to ${checkpoint}:`, ...describePlan(plan), ...describeAuthors(scope)].join("\n"),
    );
    if (working.actors.some(({ hasEnded, state }) => !hasEnded && state !== "idle")) {
      terminal.warn(
        `A session is running and may go on changing files. ${suggest(project, "stop")} ends it.`,
      );
    }
  } else if (describeFailures(plan, []).length === 0) {
    const where = typed.length > 0 ? ` in ${typed.join(", ")}` : "";
    terminal.note(`Nothing to undo${where} since ${checkpoint}.`);
  }
  for (const section of describeExceptions(project, scope, plan, only)) terminal.note(section);
}

function isCoveredBy(previewed: Undo, { scope, plan }: Undo): boolean {
  const named = (shown: UndoPlan) =>
    [...shown.files.filter(({ key }) => !isGitKey(key)), ...shown.refs, ...shown.moves]
      .map((change) => change.key + markOf(shown, change));
  return scope.base.id === previewed.scope.base.id &&
    new Set(named(plan)).isSubsetOf(new Set(named(previewed.plan)));
}

async function finish(host: Host, project: Project, undo: Undo): Promise<void> {
  const { plan } = undo;
  const { safety, failures } = await carryOut(undo);
  reportGuard(host, project);
  const done = describeFailures(plan, failures).length > 0 ? "Partly undone" : "Undone";
  const overwritten = plan.files.some(({ others }) => others === "lost")
    ? [
      `${suggest(project, `undo ${safety.id} -- PATH`)} brings back a file that had changed since.`,
    ]
    : [];
  host.terminal.note(
    [`${done}. ${suggest(project, `undo ${safety.id}`)} takes this back.`, ...overwritten].join(
      "\n",
    ),
  );
  requireNoFailures(plan, failures);
}

function describeFailures(
  plan: UndoPlan,
  failures: [string, string][],
  verb = "could not be",
): string[] {
  const lines = [
    ...plan.losses.filter(isSurprising).map((item) =>
      `${describeLeftOut(item)}: ${item.loss}, and no checkpoint holds it`
    ),
    ...plan.blocked.map(([key, reason]) =>
      `${nameOf(key)}: no copy can be kept of what is there now (${REASONS[reason]})`
    ),
    ...failures.map(([key, cause]) => `${nameOf(key)}: ${cause}`),
  ];
  return lines.length > 0 ? [[`These ${verb} undone:`, ...shortList(lines, 20)].join("\n")] : [];
}

function requireNoFailures(plan: UndoPlan, failures: [string, string][]): void {
  const [report] = describeFailures(plan, failures);
  if (!report) return;
  throw new Failure(
    report,
    plan.blocked.length + failures.length > 0
      ? "Move what is in the way, or make it readable and writable, then undo again."
      : "Restore them from a backup. To have checkpoints hold them, list them under `checkpoints.keep`.",
  );
}
