// The files that tools other than git execute, or that steer a later launch.

import { printableLine } from "../host/text.ts";

/** A name as a case-insensitive file system sees it. HFS+ also skips invisible characters. */
export function fold(name: string): string {
  if (/^[ -~]*$/.test(name)) return name.toLowerCase();
  return name.normalize("NFKC").replace(/\p{Default_Ignorable_Code_Point}/gu, "").toLowerCase();
}

/** Files, and folders with all that they hold. */
const WHOLE = new RegExp(`^(${
  [
    /\.asylum(\.local)?(\.ya?ml|\.toml)?/,
    /\.mcp\.json|\.envrc|\.?mise(\.\w+)?\.toml/,
    /\.husky|\.githooks|\.pre-commit-config\.ya?ml|\.?lefthook(-local)?\.(ya?ml|toml|jsonc?)/,
    /\.lefthook(-local)?/,
    /\.devcontainer(\.json)?|.*\.code-workspace|\.exrc|\.nvim\.lua|\.nvimrc|\.dir-locals\.el/,
    /\.npmrc|\.yarnrc(\.yml)?|\.pnpmfile\.cjs/,
  ].map(({ source }) => source).join("|")
})$`);

/** Folders of which only some entries are executed. */
export const HOST_RUN_PARTS = new Map([
  [".claude", /^(settings.*\.json|hooks|commands|agents|skills)$/],
  [".gemini", /^(settings\.json|\.env|commands|hooks|extensions|sandbox\..*)$/],
  [".codex", /^(config\.toml|hooks\.json|rules)$/],
  [".cursor", /^(mcp|hooks)\.json$/],
  [".vscode", /^(tasks|settings|launch|mcp)\.json$/],
  [".zed", /^(tasks|settings)\.json$/],
  [".idea", /^(runconfigurations|watchertasks\.xml)$/],
  [".cargo", /^config(\.toml)?$/],
]);

export function isHostRunName(folded: string): boolean {
  return HOST_RUN_PARTS.has(folded) || WHOLE.test(folded);
}

/** Summary lines for changes that no sweep sees, such as a branch's. Paths are relative. */
export function hostRunLines(changedPaths: string[]): string[] {
  const isRun = (names: string[]) =>
    !names.includes("node_modules") &&
    names.some((name, at) =>
      WHOLE.test(name) || HOST_RUN_PARTS.get(name)?.test(names[at + 1] ?? "")
    );
  const paths = changedPaths.filter((path) => isRun(fold(path).split("/")));
  if (paths.length === 0) return [];
  return [
    "Programs on this machine may run or obey these. Look before they do:",
    ...paths.map((path) => `  ${printableLine(path)}`),
  ];
}
