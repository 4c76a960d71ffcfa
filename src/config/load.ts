import type { Flags } from "../cli/args.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { below, isWithin, join, rebase } from "../host/paths.ts";
import { isHidden } from "../project/hidden.ts";
import { checkoutOf, type Project } from "../project/identity.ts";
import { allowedSettings } from "./allowed.ts";
import { settingsIn } from "./cache.ts";
import {
  type ConfigFile,
  findGlobalFile,
  findProjectFile,
  parseConfig,
  readConfigText,
} from "./files.ts";
import { flagSettings } from "./flags.ts";
import { isFromProject, keyOf, placeOf, type Setting } from "./layers.ts";
import { checkAgentFolders, destinationOf, withRealSources } from "./links.ts";
import { checkMerged, merge, toConfig } from "./merge.ts";
import { type Config, defaultConfig } from "./settings.ts";
import { readVersionFiles } from "./versions/files.ts";

export interface LoadedConfig {
  project: Project;
  /** Includes what is not approved yet: call `requireTrust` before acting on it. */
  config: Config;
  files: ConfigFile[];
  /** Every layer's settings, lowest first. */
  layered: Setting[];
  /** The settings that remain after merging the layers. */
  settings: Setting[];
  /** What was passed over in the project's version files. */
  versionNotices: string[];
  /** The real path of the project's `.env`, unless it is missing, hidden or turned off. */
  envFile?: string;
}

export async function loadConfig(
  host: Host,
  project: Project,
  flags: Flags,
): Promise<LoadedConfig> {
  const { root } = checkoutOf(project);
  const files = [
    findGlobalFile(host),
    findProjectFile(root, "project"),
    findProjectFile(root, "local"),
  ].filter((file) => file !== undefined);
  const inFiles = await settingsIn(host, checkoutOf(project), files, flags);
  const versions = await readVersionFiles(root);
  const layered = withRealSources([
    ...inFiles.filter((setting) => !isFromProject(setting)),
    ...allowedSettings(project),
    ...versions.settings,
    ...inFiles.filter(isFromProject),
    ...flagSettings(host, flags),
  ], root);

  const settings = merge(layered);
  const config = toConfig(settings);
  checkMerged(config, settings);
  checkAgentFolders(settings, root);
  warnOfUnusedAllowlist(host, settings);
  // A branch sandbox works in its clone, so that is where a cache inside the project belongs.
  config.caches = config.caches.map((path) => rebase(path, root, project.root));
  const envFile = config.dotenv === "off" ? undefined : findEnvFile(root, config.hide);
  return { project, config, files, layered, settings, versionNotices: versions.notices, envFile };
}

/** For commands that need no project. */
export async function loadGlobalConfig(host: Host): Promise<Config> {
  const file = findGlobalFile(host);
  if (!file) return defaultConfig();
  return toConfig(merge(await parseConfig(host, file, host.cwd, readConfigText(file, host.cwd))));
}

function findEnvFile(root: string, hide: string[]): string | undefined {
  if (!lstat(join(root, ".env"))) return undefined;
  const { real } = destinationOf(join(root, ".env"));
  // A folder of that name is usually a Python environment.
  if (lstat(real)?.isDirectory !== false) return undefined;
  const names = [".env", ...isWithin(root, real) ? [below(root, real)] : []];
  return names.some((name) => isHidden(hide, name)) ? undefined : real;
}

function warnOfUnusedAllowlist(host: Host, settings: Setting[]): void {
  const allowed = settings.find((s) => keyOf(s) === "network.allow" && isFromProject(s));
  if (!allowed || settings.some((setting) => keyOf(setting) === "network.mode")) return;
  host.terminal.warnOnce(
    `${placeOf(allowed.origin)}: network.allow has no effect while the network is open. ` +
      "Add `mode: allowlist` beside it.",
  );
}
