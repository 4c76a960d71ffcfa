// What a session gets from the project's `.env`.

import { lstat } from "../../../host/files.ts";
import type { Host, Variables } from "../../../host/host.ts";
import { isWithin, join } from "../../../host/paths.ts";
import { checkoutOf } from "../../../project/identity.ts";
import { type PackageScan, scanPackages } from "../../../project/packages.ts";
import { readUserText } from "../../formats/decode.ts";
import { type Assignment, parseDotenv, unescaped } from "../../formats/dotenv.ts";
import type { LoadedConfig } from "../../load.ts";
import { unapprovedKeys } from "../../trust/trust.ts";

const WARNING_LIMIT = 3;

export interface DotenvExport {
  variables: Variables;
  /** What is not exported as it is written, and why. Holds no value; empty if there is nothing. */
  notice: string;
}

/** A caller that has scanned the project's packages already passes them, to save a second scan. */
export async function exportDotenv(
  host: Host,
  loaded: LoadedConfig,
  packages?: PackageScan,
): Promise<DotenvExport> {
  const { config, project, envFile } = loaded;
  const assignments = await readAssignments(host, loaded);
  if (config.dotenv === "all" || assignments.length === 0) {
    const entries = assignments.map((assignment) => [assignment.name, unescaped(assignment)]);
    return { variables: Object.fromEntries(entries), notice: "" };
  }
  const { searchOtherFiles } = await import("./other-files.ts");
  const { chooseVariables } = await import("./choose.ts");
  const { describeChoice } = await import("./notice.ts");
  const { root } = project;
  const others = searchOtherFiles(root, packages ?? scanPackages(root), config.hide, envFile!);
  const choice = chooseVariables(assignments, others.setIn);
  const hasFile = project.branch
    ? lstat(join(root, ".env")) !== undefined
    : isWithin(root, envFile!);
  const notice = describeChoice(choice, { hasFile, isComplete: others.isComplete });
  return { variables: choice.variables, notice };
}

async function readAssignments(host: Host, loaded: LoadedConfig): Promise<Assignment[]> {
  const path = loaded.envFile;
  if (path === undefined) return [];
  const isOutside = !isWithin(checkoutOf(loaded.project).root, path);
  if (isOutside && (await unapprovedKeys(host, loaded)).includes(".env")) return [];

  // `within` the file itself: a link that has taken its place since it was checked is refused.
  const { assignments, skipped } = parseDotenv(readUserText(path, { within: path }) ?? "");
  for (const { line, reason } of skipped.slice(0, WARNING_LIMIT)) {
    host.terminal.warnOnce(`.env:${line} is skipped: ${reason}.`);
  }
  if (skipped.length > WARNING_LIMIT) {
    host.terminal.warnOnce(`.env: ${skipped.length} lines are skipped in all.`);
  }
  return assignments;
}
