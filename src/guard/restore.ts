// Puts back what the user has seen and asked for, and records just that as theirs.

import { formatGitConfig, type GitSetting } from "../git/config.ts";
import { git } from "../git/run.ts";
import { messageOf } from "../host/errors.ts";
import { remove, writeAtomically } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { basename, join } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";
import { adopt, type Baseline, baselineFile, copyOf, guardPath } from "./baseline.ts";
import { type Content, readingOf } from "./entries.ts";
import { additions, parseConfig } from "./git-config.ts";
import { fold } from "./names.ts";
import { keptPath, putBack } from "./quarantine.ts";
import { addReferred } from "./referred.ts";
import { configAt, type Step } from "./restore-plan.ts";
import type { Quarantine } from "./taken.ts";

interface Edit {
  add: GitSetting[];
  drop: GitSetting[];
}

/** Returns the copies of what was overwritten, and each path that failed with its cause. */
export async function restore(host: Host, project: Project, from: Quarantine, steps: Step[]) {
  using _lock = await lock(guardPath(project, "lock"));
  const baseline = baselineFile(project).read();
  const copies: string[] = [];
  const failures: [string, string][] = [];

  function write(path: string, content: Content): void {
    const copy = keptPath(join(from.folder, "replaced"), project.root, path);
    if (putBack(path, copy, content)) copies.push(copy);
  }

  async function restoreFile(path: string, content: Content): Promise<void> {
    const name = fold(basename(path));
    const role = name === ".git" ? "pointer" : name === "commondir" ? name : "hook";
    // From what was shown, not from the project, where a sandbox may write the next moment.
    const reading = await readingOf(path, role, content);
    write(path, content);
    if (baseline) adopt(project, baseline, path, reading);
  }

  async function restoreSettings(path: string, edit: Edit): Promise<void> {
    const now = await configAt(host, path);
    if (!now) throw new Error("git cannot read that file");
    write(path, { bytes: await edited(host, project, now.bytes, edit), mode: now.mode });
    if (baseline) await adoptSettings(host, project, baseline, path, edit, now.mode);
  }

  const due = steps.flatMap((step) => step.action === "restore" ? step : []);
  for (const [path, group] of Map.groupBy(due, ({ taken }) => taken.path)) {
    const edit: Edit = { add: [], drop: [] };
    try {
      for (const { taken, replaces = [] } of group) {
        if (taken.kind === "setting") {
          edit.add.push(taken.setting);
          for (const value of replaces) edit.drop.push([taken.setting[0], value]);
        } else if (taken.content) await restoreFile(path, taken.content);
      }
      if (edit.add.length > 0) await restoreSettings(path, edit);
    } catch (error) {
      failures.push([path, messageOf(error)]);
    }
  }
  if (baseline) baselineFile(project).write(baseline);
  return { copies, failures };
}

/** Edits the baseline's copy, since the file itself may hold more that a sandbox has planted. */
async function adoptSettings(
  host: Host,
  project: Project,
  baseline: Baseline,
  path: string,
  edit: Edit,
  mode: number,
): Promise<void> {
  const earlier = copyOf(project, baseline.before[path]) ?? new Uint8Array();
  const bytes = await edited(host, project, earlier, edit);
  adopt(project, baseline, path, await readingOf(path, "config", { bytes, mode }));
  for (const setting of edit.add) await addReferred(host, baseline, path, setting);
}

/** The config with the edit made, and its comments and layout kept. */
async function edited(host: Host, project: Project, config: Uint8Array, { add, drop }: Edit) {
  const parse = (bytes: Uint8Array) => parseConfig(host, new TextDecoder().decode(bytes));
  const before = await parse(config) ?? [];
  const kept = additions(drop, before);
  const wanted = [...kept, ...additions(kept, add)];

  // Git edits a copy, since in the project it would follow links. No value gets into `ps`.
  const scratch = guardPath(project, "config.tmp");
  writeAtomically(scratch, config);
  try {
    for (const key of new Set(additions(kept, before).map(([key]) => key))) {
      await git(host, ["config", `--file=${scratch}`, "--unset-all", "--", key], { cwd: "/" });
    }
    const rest = Deno.readFileSync(scratch);
    // After a blank line, in case the text ends in the middle of a line.
    const more = `\n${formatGitConfig(additions(await parse(rest) ?? [], wanted))}`;
    const result = new Uint8Array(await new Blob([rest, more]).arrayBuffer());
    const after = await parse(result);
    if (after && additions(wanted, after).length + additions(after, wanted).length === 0) {
      return result;
    }
    throw new Error("git would not read these settings back as they were shown");
  } finally {
    remove(scratch);
  }
}
