// Readies the sandbox's own Python environments. Scripts take a `.venv` folder for a working one.

import * as v from "valibot";
import type { Sandbox } from "../backends/backend.ts";
import type { Config } from "../config/settings.ts";
import { attempt } from "../host/errors.ts";
import { realPath } from "../host/files.ts";
import type { Host, Variables } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { dirname, isWithin, join, rebase } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import type { Plan } from "../plan/plan.ts";
import { checkoutOf, type Project } from "../project/identity.ts";
import { nameFolders } from "../project/packages.ts";
import { VENV } from "../project/python.ts";
import { tellOnce } from "../project/tell-once.ts";
import { execHelper } from "../session/attach.ts";
import type { SandboxRecord } from "../session/record.ts";
import script from "./environments.sh" with { type: "text" };

interface Context {
  host: Host;
  project: Project;
  config: Config;
  shadows: { environments: string[] };
}

/** Whether the sandbox has a volume at `path`, and nothing of the host's mounted in it. */
export function isOwnFolder({ mounts }: Plan, path: string): boolean {
  const there = mounts.filter(({ target }) => isWithin(path, target));
  return there[0]?.target === path && there.every(({ kind }) => kind === "volume");
}

/** Once for each sandbox. A launch that comes meanwhile waits, and a later one runs nothing. */
export async function prepareEnvironments(
  { host, project, shadows, sandbox, variables }: Context & {
    sandbox: Sandbox;
    variables: Variables;
  },
  { plan, startedAt }: SandboxRecord,
): Promise<void> {
  const own = shadows.environments.filter((path) => isOwnFolder(plan, path));
  if (own.length === 0) return;
  const schema = v.object({ startedAt: v.string() });
  const prepared = new StateFile(join(project.stateDir, "environments.json"), 1, schema);
  using _note = host.terminal.noteIfSlow("Setting up the sandbox's Python environments.", 2000);
  using _lock = await lock(join(project.stateDir, "environments.lock"));
  if (prepared.read()?.startedAt === startedAt) return;

  const command = ["sh", "-c", script, "sh", ...own];
  const { code, stdout } = await execHelper(sandbox, { command, cwd: project.root, variables }, {
    quiet: true,
  });
  // The session itself reports a sandbox that did not start.
  if (code !== 0) return;
  prepared.write({ startedAt });

  const answers = stdout.split("\n");
  const [remade, noPython, failed] = ["remade", "no-python", "failed"].map((word) =>
    nameFolders(project.root, own.filter((_, index) => answers.includes(`${word} ${index}`)))
  );
  if (remade) {
    host.terminal.note(
      `The sandbox's Python has changed, so install your packages again in ${remade}.`,
    );
  }
  const troubles = [
    noPython &&
    `The sandbox has no Python, so there is no environment in ${noPython}.\nAdd python to \`image.toolchains\`.`,
    failed &&
    `\`python3 -m venv\` failed in the sandbox, so there is no environment in ${failed}.\n` +
      "Run that command inside to see why. It needs python in `image.toolchains`.",
  ];
  tellOnce(host, project, "environments", troubles.filter(Boolean).join("\n"));
}

/** The sandbox's counterpart of the project's environment that the host's shell has activated. */
export function activeEnvironment({ host, project, config, shadows }: Context, running: Plan) {
  const real = (path?: string) => path && attempt(() => realPath(path));
  const active = real(host.env.VIRTUAL_ENV);
  if (!active) return undefined;
  const path = rebase(active, checkoutOf(project).root, project.root);
  if (!config.features.shadowVenv) {
    return isWithin(project.root, path) && real(path) ? path : undefined;
  }
  const own = shadows.environments.filter((path) => isOwnFolder(running, path));
  // A clone has none of the checkout's ignored folders, so its .venv stands in for any name.
  const wanted = project.branch ? [path, join(dirname(path), VENV)] : [path];
  return wanted.map((place) => own.find((path) => real(path) === place)).find(Boolean);
}
