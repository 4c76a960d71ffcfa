import type { Flags } from "../cli/args.ts";
import { UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { findProject, type Project } from "../project/identity.ts";

/** The project that a command works on: the user's checkout, or with `-b` a private clone of it. */
export async function selectProject(
  host: Host,
  flags: Flags,
  { create }: { create: boolean },
): Promise<Project> {
  const checkout = await findProject(host);
  if (flags.branch !== undefined) {
    const { openBranch } = await import("./open.ts");
    return await openBranch(host, checkout, flags.branch, { ...flags, create });
  }
  if (flags.from === undefined && flags.repo === undefined) return checkout;
  throw new UsageError("--from and --repo describe a new branch sandbox.", "Name it with -b NAME.");
}
