import type { Flags } from "../cli/args.ts";
import { UsageError } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { isSettled } from "../project/folder.ts";
import { findProject, type Project, suggest } from "../project/identity.ts";
import { listBranches } from "./manage.ts";
import {
  branchLockPath,
  branchPath,
  branchProject,
  type BranchRecord,
  readRecord,
  recordIn,
  requireBranchName,
  withoutCredentials,
} from "./record.ts";

/** The project that a command works on: the user's checkout, or with `-b` a private clone of it. */
export async function selectProject(
  host: Host,
  flags: Flags,
  { create }: { create: boolean },
): Promise<Project> {
  let checkout = await findProject(host);
  if (!isSettled(checkout)) {
    const { offerOldState } = await import("./moved/offer.ts");
    checkout = await offerOldState(host, checkout, { ...flags, create });
  }
  if (flags.branch !== undefined) {
    return await openBranch(host, checkout, flags.branch, { ...flags, create });
  }
  if (flags.from === undefined && flags.repo === undefined) return checkout;
  throw new UsageError("--from and --repo describe a new branch sandbox.", "Name it with -b NAME.");
}

async function openBranch(
  host: Host,
  checkout: Project,
  name: string,
  flags: Flags & { create: boolean },
): Promise<Project> {
  requireBranchName(name);
  const project = await branchProject(host, checkout, name);
  const file = recordIn(branchPath(project));
  if (!lstat(file.path)) {
    if (!flags.create) throw await unknownBranch(host, checkout, name);
    if (flags.dryRun) return project;
    using _lock = await lock(branchLockPath(project));
    if (!lstat(file.path)) {
      const { createClone } = await import("./clone.ts");
      file.write(await createClone(host, project, flags));
    }
  }
  requireMatch(project, name, readRecord(project), flags);
  return project;
}

/** Accepts the --from and --repo that made the clone, and refuses different ones. */
function requireMatch(project: Project, name: string, record: BranchRecord, flags: Flags): void {
  if (record.name !== name) {
    throw new UsageError(
      `This file system cannot tell ${name} from the branch sandbox ${record.name}.`,
      "Use that name, or a different one.",
    );
  }
  const isOther = (flags.from !== undefined && flags.from !== record.from) ||
    (flags.repo !== undefined && withoutCredentials(flags.repo) !== record.repo);
  if (!isOther) return;
  throw new UsageError(
    `The branch sandbox ${name} exists already, and was made from something else.`,
    `Leave out --from and --repo to go on with it, or remove it with ${suggest(project, "rm")}.`,
  );
}

async function unknownBranch(host: Host, checkout: Project, name: string): Promise<UsageError> {
  const names = (await listBranches(host, checkout)).map(({ branch }) => branch?.name);
  return new UsageError(
    `This project has no branch sandbox called ${name}.`,
    names.length > 0 ? `It has: ${names.join(", ")}.` : `\`asylum -b ${name}\` makes one.`,
  );
}
