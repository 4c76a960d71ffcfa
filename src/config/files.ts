// Finds the file of each layer, and reads it.

import { UsageError } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { abbreviateHome, dirname, join } from "../host/paths.ts";
import { readUserText } from "./formats/decode.ts";
import type { Tree } from "./formats/tree.ts";
import type { Setting } from "./layers.ts";
import { LineError, pasteHint } from "./mistakes.ts";
import { readSettings } from "./read.ts";
import { configSchema, GLOBAL_ONLY } from "./schema.ts";

export interface ConfigFile {
  layer: "global" | "project" | "local";
  path: string;
  /** As shown to the user. */
  name: string;
}

const ENDINGS = [".yaml", ".yml", ".toml"];

export function findGlobalFile(host: Host): ConfigFile | undefined {
  const name = findOne(host.stateDir, ENDINGS.map((ending) => `config${ending}`));
  if (name === undefined) return undefined;
  const path = join(host.stateDir, name);
  return { layer: "global", path, name: abbreviateHome(host.home, path) };
}

export function findProjectFile(root: string, layer: "project" | "local"): ConfigFile | undefined {
  const stem = layer === "project" ? ".asylum" : ".asylum.local";
  const name = findOne(root, ["", ...ENDINGS].map((ending) => stem + ending));
  return name === undefined ? undefined : { layer, path: join(root, name), name };
}

function findOne(folder: string, names: string[]): string | undefined {
  const found = names.filter((name) => lstat(join(folder, name))?.isDirectory === false);
  if (found.length < 2) return found[0];
  throw new UsageError(
    `${found.join(" and ")} in ${folder} are files for the same layer of config.`,
    "Merge them into one, and remove the rest.",
  );
}

export function isToml(file: { name: string }): boolean {
  return file.name.endsWith(".toml");
}

/** Each parser is loaded only when a file needs it. */
export async function parseTree(file: { name: string }, text: string): Promise<Tree> {
  if (isToml(file)) return (await import("./formats/toml.ts")).parseToml(text);
  return (await import("./formats/yaml.ts")).parseYaml(text);
}

export function readConfigText(file: ConfigFile, root: string): string {
  // The user's own file may be a link into a dotfiles repository; a project's must stay inside.
  const text = readUserText(file.path, { within: file.layer === "global" ? undefined : root });
  if (text !== undefined) return text;
  // A dangling link is an error, because skipping the file would also skip its restrictions.
  throw new UsageError(`${file.name} is a link to nothing.`, "Mend the link, or remove it.");
}

/**
 * The settings in a file's text. Relative paths start at `root`, the project. `tell` gets the notice
 * of how the other asylum's keys were read, which is empty if there are none.
 */
export async function parseConfig(
  { home }: Host,
  file: ConfigFile,
  root: string,
  text: string,
  tell?: (notice: string) => void,
): Promise<Setting[]> {
  if (!/^[ \t]*[^\s#]/m.test(text)) return [];
  try {
    const schema = configSchema({ home, base: root }, { home, base: dirname(file.path) });
    const origin = { layer: file.layer, name: file.name };
    const { translate } = await import("./other-asylum.ts");
    const theirs = translate(await parseTree(file, text), origin);
    // Where a file says a thing both ways, our key comes last and wins.
    const settings = [
      ...theirs.settings,
      ...readSettings(theirs.mapped, schema, origin),
      ...readSettings(theirs.own, schema, origin),
    ];
    tell?.(theirs.notice);
    const misplaced = settings.find(({ key }) => GLOBAL_ONLY.includes(key[0]!));
    if (file.layer === "global" || !misplaced) return settings;
    throw new LineError(
      misplaced.origin.line ?? 1,
      `${misplaced.key[0]} can only be set in the global file.`,
      "Move it to ~/.asylum/config.yaml.",
    );
  } catch (error) {
    if (!(error instanceof LineError)) throw error;
    const nextStep = pasteHint(text.split("\n")[error.line - 1] ?? "") ?? error.nextStep;
    throw new UsageError(`${file.name}:${error.line}: ${error.message}`, nextStep);
  }
}
