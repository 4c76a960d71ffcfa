// The versions that a folder's files ask for. These files belong to other tools, so one that cannot
// be understood costs a warning, not the launch.

import { attempt, UsageError } from "../../host/errors.ts";
import { list } from "../../host/files.ts";
import { isWithin, join } from "../../host/paths.ts";
import { readUserText } from "../formats/decode.ts";
import type { Setting } from "../layers.ts";
import { destinationOf } from "../links.ts";
import { LineError, quote } from "../mistakes.ts";
import { namesSource, parseTool, parseVersion } from "../values/versions.ts";
import { type Pin, VERSION_FILES } from "./pins.ts";

/** Each tool is a layer of the project's image, and an image has at most 127. */
const MOST_TOOLS = 40;
/** A package.json can be much larger than a config file. */
const SIZE_LIMIT = 4 * 1024 * 1024;

export interface FoundVersions {
  settings: Setting[];
  /** What was passed over, and why. */
  notices: string[];
}

/** `folder` is relative to `root`, the project. */
export async function readVersionFiles(root: string, folder = "."): Promise<FoundVersions> {
  const settings = new Map<string, Setting>();
  const notices: string[] = [];
  const entries = attempt(() => list(join(root, folder))) ?? [];
  for (const [file, read] of Object.entries(VERSION_FILES)) {
    const name = join(folder, file);
    const entry = entries.find((entry) => entry.name === file);
    if (!entry || entry.isDirectory) continue;
    if (entry.isSymlink && !isWithin(root, destinationOf(join(root, name)).real)) {
      notices.push(`${name} is a link out of the project, so it is not read.`);
      continue;
    }
    const load = () => readUserText(join(root, name), { within: root, limit: SIZE_LIMIT }) ?? "";
    // A pipe or a device in its place is an error, as for any config file.
    const text = entry.isFile ? attempt(load) : load();
    if (text === undefined) {
      notices.push(`${name} is too large or cannot be read, so its versions are not used.`);
      continue;
    }
    const skip = (error: unknown, line: number) => {
      if (!(error instanceof UsageError)) throw error;
      notices.push(`${name}:${line} is passed over: ${error.message} ${error.nextStep}`);
      return [];
    };
    const pins = await Promise.try(read, text).catch((error) => skip(error, error.line));
    for (const pin of pins.slice(0, MOST_TOOLS)) {
      try {
        const setting = settingOf(pin, name);
        if (!settings.has(setting.key[1]!)) settings.set(setting.key[1]!, setting);
      } catch (error) {
        skip(error, pin.line);
      }
    }
    if (pins.length > MOST_TOOLS) {
      notices.push(`${name}: only its first ${MOST_TOOLS} tools count.`);
    }
  }
  return { settings: [...settings.values()].slice(0, MOST_TOOLS), notices };
}

function settingOf({ tool: written, text, line }: Pin, name: string): Setting {
  const tool = parseTool(written);
  if (namesSource(tool)) {
    const cause = `${quote(tool)} names its own source, so no build installs it.`;
    throw new LineError(line, cause, "Run `mise install` inside, or list it under `versions`.");
  }
  const origin = { layer: "tools", name, line } as const;
  const value = parseVersion(text);
  return { key: ["versions", tool], isItem: false, value, written: text, origin };
}
