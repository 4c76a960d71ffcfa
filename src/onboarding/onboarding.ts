// Offers to install a project's dependencies in the sandbox, once for each state of a lockfile.

import * as v from "valibot";
import type { Sandbox } from "../backends/backend.ts";
import type { Flags } from "../cli/args.ts";
import type { Config } from "../config/settings.ts";
import { Failure } from "../host/errors.ts";
import type { Host, Variables } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { basename, join } from "../host/paths.ts";
import { confirm } from "../host/prompts.ts";
import { StateFile } from "../host/state.ts";
import { printableLine, table } from "../host/text.ts";
import type { Plan } from "../plan/plan.ts";
import type { Project } from "../project/identity.ts";
import type { PackageScan } from "../project/packages.ts";
import { tellOnce } from "../project/tell-once.ts";
import { execHelper } from "../session/attach.ts";
import { isOwnFolder } from "./environments.ts";
import type { Install } from "./install.ts";

interface Onboarding {
  host: Host;
  project: Project;
  config: Config;
  flags: Flags;
  packages: PackageScan;
  sandbox: Sandbox;
  variables: Variables;
  running: Plan;
  /** The Python environment that the session will have activated. */
  active?: string;
}

const SCHEMA = v.object({
  /** Of every language. An earlier release keeps the entries here, and would drop another key. */
  npm: v.array(v.object({
    lockfile: v.string(),
    hash: v.string(),
    outcome: v.picklist(["installed", "declined"]),
  })),
});

type Outcome = v.InferOutput<typeof SCHEMA>["npm"][number]["outcome"];

// An install leaves a marker in the folder that it fills, which goes when that volume does. In
// node_modules any entry will do as proof, because a later `npm ci` by hand removes the marker.
const MARK = 'mkdir -p "${1%/*}" && : >"$1"';
const PROBE = `while [ $# -gt 0 ]; do
  program=$1 proof=$2 folder=$3 && shift 3
  if command -v "$program" >/dev/null; then printf found; else printf missing; fi
  if [ -n "$(ls -A "$proof" 2>/dev/null)" ]; then printf " full"; else printf " empty"; fi
  if mountpoint --quiet --nofollow "$folder"; then echo " mounted"; else echo " plain"; fi
done`;

/** The environment's own pip, which one that uv made lacks. */
const IN_ENVIRONMENT = `python=$VIRTUAL_ENV/bin/python
  [ -x "$python" ] || python3 -I -m venv "$VIRTUAL_ENV" || exit
  [ -x "$VIRTUAL_ENV/bin/pip" ] || "$python" -I -m ensurepip --default-pip || exit
  exec "$python" -I -m "$@"`;

/** An install that is due, whether it would write into a folder of the host, and can run at all. */
type Due = Install & { shared: boolean; hasProgram: boolean };

/** Never stops the launch, but for Ctrl-C at its prompt. */
export async function onboard(context: Onboarding): Promise<void> {
  const { host, project, config: { features, onboarding }, flags, packages, active } = context;
  const isWanted = features.onboarding && Object.values(onboarding).includes(true);
  if (flags.skipOnboarding || !isWanted) return;
  try {
    const { findInstalls } = await import("./installs.ts");
    const installs = await findInstalls(project.root, packages, onboarding, active);
    const due = await dueInstalls(context, installs);
    const impossible = due.filter(({ hasProgram }) => !hasProgram).map((install) =>
      `Not installing ${printableLine(install.lockfile)}: the sandbox has no ${
        programOf(install)
      }.` +
      `\nAdd it under \`packages\`, or set \`onboarding.${install.language}: false\`.`
    );
    tellOnce(host, project, "onboarding", impossible.join("\n"));

    const possible = due.filter(({ hasProgram }) => hasProgram);
    const skipped = possible.filter(({ shared, language }) =>
      shared && (language === "npm" ? features.shadowNodeModules : features.shadowVenv)
    );
    for (const install of skipped) {
      host.terminal.note(
        `Not installing ${printableLine(install.lockfile)}: the running sandbox has no ` +
          `${folderName(install)} of its own there, and the host's is to stay as it is.`,
      );
    }
    const offered = possible.filter((install) => !skipped.includes(install));
    if (offered.length > 0) await offer(context, offered);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    host.terminal.warn(`Dependencies were not installed: ${error.message}\n${error.nextStep}`);
  }
}

async function dueInstalls(context: Onboarding, installs: Install[]): Promise<Due[]> {
  const { project, running, flags: { yes } } = context;
  const outcomeOf = readOutcomes(project);
  const wanted = installs.filter((install) => yes || outcomeOf(install) !== "declined");
  if (wanted.length === 0) return [];
  const questions = wanted.flatMap((install) => {
    const { language, into = "" } = install;
    return [programOf(install), language === "npm" ? into : markerOf(context, install), into];
  });
  const probe = ["sh", "-c", PROBE, "sh", ...questions];
  const answers = (await exec(context, probe, project.root, { quiet: true })).stdout.split("\n");
  return wanted.flatMap((install, index) => {
    const [program, contents, mount] = answers[index]?.split(" ") ?? [];
    const isDone = outcomeOf(install) === "installed" && contents === "full";
    // No answer means a sandbox that did not start, which the session itself reports.
    if (isDone || !mount) return [];
    const { into } = install;
    // A mount may be the user's volume, and is lost if the host removes the folder beneath it.
    const shared = into !== undefined && !(isOwnFolder(running, into) && mount === "mounted");
    return { ...install, shared, hasProgram: program === "found" };
  });
}

const programOf = ({ command: [program = ""] }: Install) => program === "pip" ? "python3" : program;

const folderName = ({ into = "" }: Install) => printableLine(basename(into));

function markerOf({ running }: Onboarding, { into, lockfile }: Install): string {
  return join(into ?? join(running.user.home, ".cache/asylum", lockfile), ".asylum-onboarded");
}

async function offer(context: Onboarding, due: Due[]): Promise<void> {
  const { host: { terminal }, project, flags } = context;
  if (!flags.yes) {
    const rows = due.map((install) => [
      install.lockfile,
      install.command.join(" "),
      install.shared ? `(replaces the host's ${folderName(install)})` : "",
    ]);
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
    // The user has not agreed to write into a folder that became the host's meanwhile.
    if (install.shared && !due.some((d) => d.lockfile === install.lockfile && d.shared)) continue;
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
  const wrapper = install.command[0] === "pip" ? ["sh", "-c", IN_ENVIRONMENT, "sh"] : [];
  const variables = { ...context.variables, ...install.variables };
  const { code } = await exec({ ...context, variables }, [...wrapper, ...install.command], cwd);
  if (code === 0) {
    await exec(context, ["sh", "-c", MARK, "sh", markerOf(context, install)], cwd, { quiet: true });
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
