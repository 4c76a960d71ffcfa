// The few lines that end an agent's session, or a shell's.

import type { ProjectContext } from "../backends/select.ts";
import type { Author } from "../checkpoints/activity.ts";
import { summariseSession } from "../checkpoints/sessions.ts";
import { hostRunLines } from "../guard/names.ts";
import type { Host } from "../host/host.ts";
import { inline } from "../host/text.ts";
import { isFiltered } from "../network/policy.ts";
import { readRefusals } from "../network/refusals.ts";
import type { Project } from "../project/identity.ts";
import { followRoot } from "../project/moves.ts";
import type { SandboxRecord } from "../session/record.ts";

const MOST_HOSTS = 5;

/** A part that fails is a warning. */
export async function printSummary(
  { host, project }: ProjectContext,
  { record, tracked, began }: { record: SandboxRecord; tracked?: Author; began: Date },
): Promise<void> {
  const current = followRoot(host, project, record.mounted[project.root]);
  await host.terminal.warnOnError(
    () => tracked?.since === undefined ? undefined : printChanges(host, current, tracked),
    "The session's changes could not be summed up.",
  );
  const read = () => isFiltered(record.plan) ? readRefusals(project, began) : [];
  const refused = (await host.terminal.warnOnError(read) ?? []).map(({ host }) => host);
  if (refused.length === 0) return;
  host.terminal.note(
    `The network policy refused ${inline(refused, MOST_HOSTS)}.\n` +
      "See `asylum net log`, and open one with `asylum net allow HOST`.",
  );
}

async function printChanges(host: Host, project: Project, session: Author): Promise<void> {
  const { lines, changedPaths } = await summariseSession(host, project, session);
  if (lines.length > 0) host.terminal.note(lines.join("\n"));
  // In the user's own checkout, the guard names these.
  const hostRun = project.branch ? hostRunLines(changedPaths) : [];
  if (hostRun.length > 0) host.terminal.warn(hostRun.join("\n"));
}
