// The few lines that end an agent's session, or a shell's.

import type { Project } from "../project/identity.ts";
import { type Checkpoint, summariseSession } from "../checkpoints/sessions.ts";
import { hostRunLines } from "../guard/names.ts";
import { isProxied } from "../network/proxy.ts";
import { readRefusals } from "../network/refusals.ts";
import type { Seat } from "../session/client.ts";

const MOST_HOSTS = 5;

/** Call this when the session begins, and its result when the session has ended. */
export function summaryOf(
  { host, sandbox }: Seat,
  project: Project,
  checkpoint?: Checkpoint,
): () => Promise<void> {
  const began = new Date();
  return async () => {
    if (checkpoint) {
      const { lines, changedPaths } = await summariseSession(host, project, checkpoint);
      if (lines.length > 0) host.terminal.note(lines.join("\n"));
      // In the user's own checkout, the guard names these.
      const hostRun = project.branch ? hostRunLines(changedPaths) : [];
      if (hostRun.length > 0) host.terminal.warn(hostRun.join("\n"));
    }

    const refused = isProxied(sandbox.plan)
      ? readRefusals(project, began).map(({ host }) => host)
      : [];
    if (refused.length === 0) return;
    const more = refused.length > MOST_HOSTS ? ` and ${refused.length - MOST_HOSTS} more` : "";
    host.terminal.note(
      `The network policy refused ${refused.slice(0, MOST_HOSTS).join(", ")}${more}.\n` +
        "See `asylum net log`, and open one with `asylum net allow HOST`.",
    );
  };
}
