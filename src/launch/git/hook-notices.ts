// Git skips a hook that is not there without a word, so the launch has to say it.

import { parseConfig } from "../../guard/git-config.ts";
import { attempt } from "../../host/errors.ts";
import { lstat, readText, realPathSoFar } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { dirname, expandHome, join, rebase, resolve } from "../../host/paths.ts";
import { printableLine, shellQuote } from "../../host/text.ts";
import { type Bind, HOOKS_CONFIG, mountAt, workTreeOf } from "../../plan/mounts.ts";
import type { Plan } from "../../plan/plan.ts";
import { type HookFiles, readHooks, textOf } from "../../project/hook-files.ts";
import { findHookSetup, type HookManager } from "../../project/hook-managers.ts";

/** What a hook that runs the manager's checks holds, and the command that installs it. */
const MANAGERS: Record<HookManager, { mark: RegExp; install: string }> = {
  "pre-commit": { mark: /hook-impl|pre-commit run/, install: "pre-commit install" },
  lefthook: { mark: /lefthook/, install: "lefthook install" },
  husky: { mark: /husky|\$\(dirname "\$0"\)\/h"/, install: "npm run prepare" },
};

/** `hooks` is the mount over the repository's own hooks folder. */
export async function hookNotices(host: Host, plan: Plan, hooks: Bind): Promise<string[]> {
  const [top, commonDir] = [workTreeOf(plan), dirname(hooks.target)];
  const hooksPath = await hooksPathIn(host, join(commonDir, "config")) ??
    await hooksPathIn(host, join(hooks.source, HOOKS_CONFIG));
  const folder = hooksPath ? resolve(top, expandHome(host.home, hooksPath)) : hooks.target;
  const source = sourceOf(plan, folder);
  if (!source) return [outOfReach(`core.hooksPath names ${folder}`, folder)];

  const { files } = readHooks(attempt(() => realPathSoFar(source)) ?? source);
  const notices: string[] = [];
  for (const [name, file] of files) {
    if (!("link" in file)) continue;
    const target = resolve(dirname(join(folder, name)), file.link);
    if (!sourceOf(plan, target)) notices.push(outOfReach(`The hook ${name} is ${target}`, target));
  }
  const missing = notInstalled(findHookSetup(top, commonDir).managers, files);
  return missing ? [...notices, missing] : notices;
}

/** One installed manager is enough: where a project has several, one usually runs the others. */
export function notInstalled(managers: HookManager[], hooks: HookFiles): string | undefined {
  // What a link leads to is the user's own arrangement.
  const isInstalled = (manager: HookManager) =>
    [...hooks.values()].some((file) =>
      "link" in file || file.isProgram && MANAGERS[manager].mark.test(textOf(file))
    );
  const manager = managers.at(-1);
  if (!manager || managers.some(isInstalled)) return undefined;
  return `This project uses ${manager}, but its git hooks are not installed, so commits run no ` +
    `checks.\nRun \`${MANAGERS[manager].install}\` in the sandbox, or here to cover both.`;
}

/** The last `core.hooksPath` in a config file that a sandbox may have written. */
export async function hooksPathIn(host: Host, file: string): Promise<string | undefined> {
  const text = attempt(() => readText(file, { within: dirname(file) })) ?? "";
  if (!/hookspath/i.test(text)) return undefined;
  return new Map(await parseConfig(host, text).catch(() => [])).get("core.hookspath");
}

/** Where the host has what the sandbox sees at `path`. */
function sourceOf({ mounts }: Plan, path: string): string | undefined {
  const mount = mountAt(mounts, path);
  if (mount?.kind !== "bind") return undefined;
  const source = rebase(path, mount.target, mount.source);
  return mount.standIn === "outer" && !attempt(() => lstat(source)) ? undefined : source;
}

function outOfReach(subject: string, path: string): string {
  return printableLine(
    `${subject}, which the sandbox does not have, so git skips it there. ` +
      `Share it with -v ${shellQuote(`${path}:${path}:ro`)}.`,
  );
}
