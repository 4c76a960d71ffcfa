// Offers to install a project's dependencies in the sandbox, once for each state of a lockfile.

import * as v from "valibot";
import type { Sandbox } from "../backends/backend.ts";
import type { Flags } from "../cli/args.ts";
import type { Config } from "../config/settings.ts";
import { Failure } from "../host/errors.ts";
import type { Host, Variables } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { confirm } from "../host/prompts.ts";
import { StateFile } from "../host/state.ts";
import { printableLine, table } from "../host/text.ts";
import type { Project } from "../project/identity.ts";
import type { PackageScan } from "../project/packages.ts";
import { execHelper } from "../session/attach.ts";
import { findInstalls, type Install } from "./installs.ts";

interface Onboarding {
  host: Host;
  project: Project;
  config: Config;
  flags: Flags;
  packages: PackageScan;
  sandbox: Sandbox;
  variables: Variables;
}

const SCHEMA = v.object({
  npm: v.array(v.object({
    lockfile: v.string(),
    hash: v.string(),
    outcome: v.picklist(["installed", "declined"]),
  })),
});

type Outcome = v.InferOutput<typeof SCHEMA>["npm"][number]["outcome"];

// An install leaves a marker, so an empty node_modules is a new volume. Any entry will do as
// proof, because a later `npm ci` by hand removes the marker.
const MARK = "mkdir -p node_modules && : >node_modules/.asylum-onboarded";
const PROBE = `for folder; do
  modules=./$folder/node_modules
  if [ -n "$(ls -A "$modules" 2>/dev/null)" ]; then printf full; else printf empty; fi
  if mountpoint --quiet --nofollow "$modules"; then echo " own"; else echo " shared"; fi
done`;

/** An install that is due, and whether it would write into the host's node_modules. */
type Due = Install & { shared: boolean };

/** Never stops the launch, but for Ctrl-C at its prompt. */
export async function onboard(context: Onboarding): Promise<void> {
  const { host, project, config, flags, packages } = context;
  if (flags.skipOnboarding || !config.features.onboarding || !config.onboarding.npm) return;
  try {
    const due = await dueInstalls(context, await findInstalls(project.root, packages));
    const skipped = due.filter(({ shared }) => shared && config.features.shadowNodeModules);
    for (const { lockfile } of skipped) {
      host.terminal.note(
        `Not installing ${printableLine(lockfile)}: the running sandbox has no node_modules of ` +
          "its own there, and the host's is to stay as it is.",
      );
    }
    const offered = due.filter((install) => !skipped.includes(install));
    if (offered.length > 0) await offer(context, offered);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    host.terminal.warn(`Dependencies were not installed: ${error.message}\n${error.nextStep}`);
  }
}

async function dueInstalls(context: Onboarding, installs: Install[]): Promise<Due[]> {
  const { project, flags: { yes } } = context;
  const outcomeOf = readOutcomes(project);
  const wanted = installs.filter((install) => yes || outcomeOf(install) !== "declined");
  if (wanted.length === 0) return [];
  const probe = ["sh", "-c", PROBE, "sh", ...wanted.map(({ folder }) => folder)];
  const answers = (await exec(context, probe, project.root, { quiet: true })).stdout.split("\n");
  return wanted.flatMap((install, index) => {
    const [contents, owner] = answers[index]?.split(" ") ?? [];
    const isDone = outcomeOf(install) === "installed" && contents === "full";
    // No answer means a sandbox that did not start, which the session itself reports.
    return isDone || !owner ? [] : { ...install, shared: owner === "shared" };
  });
}

async function offer(context: Onboarding, due: Due[]): Promise<void> {
  const { host: { terminal }, project, flags } = context;
  if (!flags.yes) {
    const rows = due.map((
      { lockfile, command, shared },
    ) => [lockfile, command.join(" "), shared ? "(replaces the host's node_modules)" : ""]);
    terminal.note(`These dependencies are not installed in the sandbox yet:\n${table(rows)}`);
    if (!terminal.canPrompt) return terminal.note("Add --yes to install them without a terminal.");
    if (!await confirm(terminal, "Install them now?", true)) {
      for (const install of due) record(project, install, "declined");
      return terminal.note("Not asking again until a lockfile changes. --yes installs them.");
    }
  }
  using _lock = await lock(
    join(project.stateDir, "onboarding.lock"),
    () => terminal.note("Waiting for another session to finish installing dependencies."),
  );
  // Another launch may have done the same installs while this one asked or waited.
  for (const install of await dueInstalls({ ...context, flags: { yes: true } }, due)) {
    if (await runInstall(context, install) === INTERRUPTED) break;
  }
}

const INTERRUPTED = 130;

async function runInstall(context: Onboarding, install: Install): Promise<number> {
  const { host, project } = context;
  const cwd = join(project.root, install.folder);
  const what = `\`${install.command.join(" ")}\` for ${printableLine(install.lockfile)}`;
  host.terminal.note(`Running ${what}.`);
  // First, so that an install that fails halfway does not pass for the one before it.
  record(project, install, undefined);
  const { code } = await exec(context, install.command, cwd);
  if (code === 0) {
    await exec(context, ["sh", "-c", MARK], cwd, { quiet: true });
    record(project, install, "installed");
  } else {
    host.terminal.warn(`${what} failed with status ${code}. The next start offers it again.`);
  }
  return code;
}

function exec({ sandbox, variables }: Onboarding, command: string[], cwd: string, options = {}) {
  return execHelper(sandbox, { command, cwd, variables }, options);
}

function stateFile(project: Project) {
  return new StateFile(join(project.stateDir, "onboarding.json"), 1, SCHEMA);
}

/** What became of each install when its lockfile was last as it is now. */
function readOutcomes(project: Project): (install: Install) => Outcome | undefined {
  const records = stateFile(project).read()?.npm ?? [];
  return ({ lockfile, hash }) =>
    records.find((known) => known.lockfile === lockfile && known.hash === hash)?.outcome;
}

function record(project: Project, { lockfile, hash }: Install, outcome?: Outcome): void {
  const others = stateFile(project).read()?.npm.filter((known) => known.lockfile !== lockfile);
  stateFile(project).write({
    npm: [...others ?? [], ...outcome ? [{ lockfile, hash, outcome }] : []],
  });
}
