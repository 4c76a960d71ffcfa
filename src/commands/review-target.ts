// What `checkpoint`, `log`, `diff` and `undo` are asked about.

import { selectProject } from "../branches/select.ts";
import { logFile } from "../checkpoints/log.ts";
import type { ScopeRequest } from "../checkpoints/scope.ts";
import type { Flags, ParsedArgs } from "../cli/args.ts";
import { UsageError } from "../host/errors.ts";
import { lstat, realPathSoFar } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { ancestry, basename, below, dirname, isWithin, join, resolve } from "../host/paths.ts";
import { checkoutOf, type Project, projectAt } from "../project/identity.ts";

export async function projectToReview(host: Host, flags: Flags): Promise<Project> {
  const found = await selectProject(host, flags, { create: false });
  if (found.branch || found.root === host.cwd) return found;
  // A project whose `.git` the sandbox deleted now looks like part of a repository above it.
  const folders = ancestry(host.cwd).filter((folder) => isWithin(found.root, folder));
  const projects = await Promise.all(folders.map((folder) => projectAt(host, folder)));
  const usedAt = (project: Project) => lstat(logFile(project).path)?.mtime?.getTime() ?? 0;
  return projects.reduce((best, other) => usedAt(other) > usedAt(best) ? other : best, found);
}

export function scopeRequest({ args: [id], flags: { prompt, agent } }: ParsedArgs): ScopeRequest {
  if (prompt !== undefined && id !== undefined) {
    throw new UsageError(
      "A checkpoint's ID and --prompt both say how far to go back.",
      "Give only one.",
    );
  }
  if (typeof prompt === "string" && !/^[1-9]\d*$/.test(prompt)) {
    throw new UsageError(
      `--prompt takes a number of prompts from 1 up, and not "${prompt}".`,
      "Paths go after --, as in `--prompt -- src`.",
    );
  }
  return {
    id,
    prompts: prompt === undefined ? undefined : Number(prompt),
    agent: agent?.toLowerCase(),
  };
}

/** Paths as typed, made relative to the project. The project itself is the empty path. */
export function projectPaths(host: Host, project: Project, typed: string[]): string[] {
  const roots = [project.root, checkoutOf(project).root];
  return typed.map((path) => {
    const plain = resolve(host.cwd, path);
    // As typed if that will do: links in the project are things to restore, not to follow.
    for (const whole of [plain, join(realPathSoFar(dirname(plain)), basename(plain))]) {
      const root = roots.find((root) => isWithin(root, whole));
      if (root) return below(root, whole);
    }
    throw new UsageError(`${path} is outside the project.`, `Name a path in ${roots[1]}.`);
  });
}
