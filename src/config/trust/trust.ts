// Project files come from a cloned repository, and the agent can rewrite them.

import { UsageError } from "../../host/errors.ts";
import type { Host } from "../../host/host.ts";
import { confirm } from "../../host/prompts.ts";
import { printableLine } from "../../host/text.ts";
import type { LoadedConfig } from "../load.ts";
import { approvalStatus } from "./approvals.ts";
import type { Request } from "./requests.ts";

/** Returns once all that this launch would use is approved. `--yes` has no say here. */
export async function requireTrust(host: Host, loaded: LoadedConfig): Promise<void> {
  const { terminal } = host;
  const { pending, approve } = await approvalStatus(host, loaded);
  if (pending.length > 0) {
    if (!terminal.canPrompt) throw refusal(pending);
    terminal.note("This project's config needs your approval:");
    terminal.write("stderr", `\n${describe(pending)}\n\n`);
    if (!await confirm(terminal, "Allow this, now and on later runs?")) {
      throw refusal(pending, { isShown: true });
    }
  }
  approve(pending);
}

/** The keys that would stop a launch. Asks nothing and changes nothing. */
export async function unapprovedKeys(host: Host, loaded: LoadedConfig): Promise<string[]> {
  return keysOf((await approvalStatus(host, loaded)).pending);
}

/** In full and safe for a terminal: nothing that is approved is cut short or can forge a line. */
export function describe(requests: Request[]): string {
  // Neighbours with one effect, like the packages of a list, are explained once.
  const blocks = Map.groupBy(requests, ({ effect, place }) => `${effect} (${place})`);
  return [...blocks].flatMap(([explanation, alike]) => [
    // Each port of a range is a request of its own, and they all read the same.
    ...[...new Set(alike.flatMap(({ lines }) => lines))].map((line) => `  ${line}`),
    `      ${explanation}`,
  ]).map(printableLine).join("\n");
}

function keysOf(requests: Request[]): string[] {
  return [...new Set(requests.map(({ key }) => key))];
}

function refusal(pending: Request[], { isShown = false } = {}): UsageError {
  const hasFlag = pending.some(({ settings }) => settings[0]?.origin.layer === "flag");
  const details = isShown ? "" : `\n${describe(pending)}`;
  return new UsageError(
    `This project needs your approval for: ${keysOf(pending).join(", ")}.${details}`,
    `Run \`asylum trust\`${
      hasFlag ? " with the same flags" : ""
    } to approve that, or change the config.`,
  );
}
