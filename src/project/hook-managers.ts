// Which programs install git hooks in a checkout, going by their config files.

import { attempt } from "../host/errors.ts";
import { list, lstat, readText } from "../host/files.ts";
import { isWithin, join, resolve } from "../host/paths.ts";

export type HookManager = "pre-commit" | "lefthook" | "husky";

const CONFIGS = {
  "pre-commit": /^\.pre-commit-config\.ya?ml$/,
  lefthook: /^(\.|\.config\/)?lefthook\.(ya?ml|toml|jsonc?)$/,
};

export interface HookSetup {
  managers: HookManager[];
  /** The folders in which husky keeps the scripts that it generates, whether or not they exist. */
  huskyFolders: string[];
  /** Git LFS installs hooks too. */
  hasLfs: boolean;
}

/** `top` is the top of the work tree, and `commonDir` its git folder. */
export function findHookSetup(top: string, commonDir: string): HookSetup {
  const entries = entriesIn(top);
  const names = entries.flatMap(({ name }) =>
    name === ".config" ? entriesIn(join(top, name)).map((entry) => `${name}/${entry.name}`) : name
  );
  // In a repository of several languages, husky is often in the folder of the JavaScript.
  const usual = [
    top,
    ...entries.flatMap(({ name, isDirectory }) => isDirectory ? join(top, name) : []),
  ]
    .map((folder) => join(folder, ".husky"));
  const chosen = textOf(join(commonDir, "config")).match(/^\s*hookspath = (.+)\/_$/im)?.[1];
  const huskyFolders = [...new Set([...usual, ...chosen ? [resolve(top, chosen)] : []])]
    .filter((folder) => isWithin(top, folder) && attempt(() => lstat(folder))?.isDirectory)
    .map((folder) => join(folder, "_"));
  const configured = (["pre-commit", "lefthook"] as const)
    .filter((manager) => names.some((name) => CONFIGS[manager].test(name)));
  return {
    managers: huskyFolders.length > 0 ? [...configured, "husky"] : configured,
    huskyFolders,
    hasLfs: names.includes(".gitattributes") &&
      /\sfilter=lfs\b/.test(textOf(join(top, ".gitattributes"))),
  };
}

const entriesIn = (folder: string) => attempt(() => list(folder)) ?? [];
const textOf = (file: string) => attempt(() => readText(file)) ?? "";
