// Names the links and local dependencies that work on the host and lead nowhere inside.

import { attempt } from "../host/errors.ts";
import { realPath } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { dirname, expandHome, isWithin, join, resolve } from "../host/paths.ts";
import { printableLine, shortList } from "../host/text.ts";
import { mountAt } from "../plan/mounts.ts";
import type { Plan } from "../plan/plan.ts";
import { checkoutOf, type Project } from "../project/identity.ts";
import type { PackageScan } from "../project/packages.ts";
import { isInVirtualEnvironment, referencesIn } from "../project/references.ts";
import { volumeFlag } from "./sharing.ts";

const MOST_NAMED = 8;

/** The sandbox has its own of these. */
const SYSTEM_FOLDERS = /^\/(usr|s?bin|lib\w*|etc|dev|proc|sys)(\/|$)/;

const CAUTION =
  "Check each one first: a sandbox can write links and manifests. Without :ro it can also change " +
  "those files, beyond the reach of undo.";

export interface OutsidePath {
  /** Which link or manifest leads where. */
  what: string;
  /** What mends it, unless that may share keys. */
  flag?: string;
}

interface Launch {
  host: Host;
  project: Project;
  plan: Plan;
  packages: PackageScan;
}

/** One for each place that is missing. */
export function outsidePaths({ host, project, plan, packages }: Launch): OutsidePath[] {
  const found = new Map<string, OutsidePath>();
  for (const { file, path, isLink } of referencesIn(project.root, packages)) {
    const from = ({ root }: Project) =>
      resolve(dirname(join(root, file)), isLink ? path : expandHome(host.home, path));
    // A private clone lies elsewhere, and needs what is beside the user's checkout beside itself.
    const [source, target] = [from(checkoutOf(project)), from(project)];
    if (found.has(target) || mountAt(plan.mounts, target) || SYSTEM_FOLDERS.test(target)) continue;
    if (!attempt(() => realPath(source)) || isInVirtualEnvironment(project.root, file)) continue;
    const what = printableLine(isLink ? `${file} -> ${path}` : `${path}, in ${file}`);
    found.set(target, { what, flag: volumeFlag(host, source, target) });
  }
  const isCovered = (target: string) =>
    [...found].some(([other, { flag }]) => flag && other !== target && isWithin(other, target));
  return [...found].filter(([target]) => !isCovered(target)).map(([, outside]) => outside);
}

export function fixOf({ flag }: OutsidePath): string {
  return flag
    ? `add \`${flag}\``
    : "copy what is needed into the project, since that place may hold keys";
}

/** Empty if there is nothing to say. */
export function outsideNotice(launch: Launch): string {
  const paths = outsidePaths(launch);
  if (paths.length === 0) return "";
  return [
    "These lead out of the project, to what the sandbox does not have:",
    ...shortList(paths.map((path) => `  ${path.what}: ${fixOf(path)}`), MOST_NAMED),
    ...paths.some(({ flag }) => flag) ? [CAUTION] : [],
  ].join("\n");
}
