// Loading and running the YAML parser takes over half of the time that a join may add to Deno's
// start. So the parsed settings are cached for each project, keyed by all of their inputs.

import * as v from "valibot";
import type { Flags } from "../cli/args.ts";
import { build, runsFromSource } from "../host/build.ts";
import { attempt } from "../host/errors.ts";
import { lstat, stat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";
import { selfCommand } from "../host/process.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";
import { tellUserOnce } from "../project/tell-once.ts";
import { type ConfigFile, parseConfig, readConfigText } from "./files.ts";
import type { Setting } from "./layers.ts";

const CACHE = v.object({ inputs: v.string(), settings: v.custom<Setting[]>(Array.isArray) });

/** The settings of `files`, in their order. The files themselves are read every time. */
export async function settingsIn(
  host: Host,
  { root, stateDir }: Project,
  files: ConfigFile[],
  { dryRun }: Flags,
): Promise<Setting[]> {
  const texts = files.map((file) => readConfigText(file, root));
  async function parse(): Promise<Setting[]> {
    const settings = [];
    for (const [index, file] of files.entries()) {
      // A cached file was parsed before, so its notice has been given. The record is not the
      // project's, because the global file would then be explained again in every project.
      const tell = (notice: string) =>
        dryRun ? notice && host.terminal.warnOnce(notice) : tellUserOnce(host, file.path, notice);
      settings.push(...await parseConfig(host, file, root, texts[index]!, tell));
    }
    return settings;
  }
  // No cache before a launch has made the state folder, or from source, which has no build id.
  if (files.length === 0 || dryRun || runsFromSource || !lstat(stateDir)) return await parse();

  const program = [build, stat(selfCommand().at(-1)!)?.mtime];
  const inputs = JSON.stringify([program, host.home, root, files, texts]);
  const cache = new StateFile(join(stateDir, "config-cache.json"), 1, CACHE);
  const cached = cache.read();
  if (cached?.inputs === inputs) return cached.settings;
  const settings = await parse();
  // A full disk must not stop the commands that would free it.
  attempt(() => cache.write({ inputs, settings }));
  return settings;
}
