// The tools that a project needs although nothing at its root names a version of them.

import type { HookManager } from "../../project/hook-managers.ts";
import type { PackageScan } from "../../project/packages.ts";
import { ANY } from "../values/versions.ts";
import { readVersionFiles } from "./files.ts";

/** `services/api` is a part of the project, but `test/fixtures/app` is not. */
const MOST_DEPTH = 2;

/** `isAbsent` says that no base image has the language. */
const LANGUAGES = [
  { manifest: /^package\.json$/, tools: ["node", "npm", "pnpm", "yarn", "bun"] },
  { manifest: /^(pyproject\.toml|requirements\.txt|setup\.py|Pipfile)$/, tools: ["python"] },
  { manifest: /^go\.mod$/, tools: ["go"], isAbsent: true },
  { manifest: /^Cargo\.toml$/, tools: ["rust"], isAbsent: true },
];

/** For each language, its topmost package decides. */
export async function impliedVersions(
  root: string,
  scan: PackageScan,
  hookManagers: HookManager[],
) {
  const versions: Record<string, string> = {};
  const notices: string[] = [];
  const manifests = [
    ...scan.folders.map((folder) => ({ folder, name: "package.json" })),
    ...scan.manifests,
  ];
  for (const { manifest, tools, isAbsent } of LANGUAGES) {
    const folder = manifests.find(({ name }) => manifest.test(name))?.folder;
    if (folder === undefined || folder.split("/").length > MOST_DEPTH) continue;
    if (isAbsent) versions[tools[0]!] = ANY;
    if (folder === ".") continue;
    const found = await readVersionFiles(root, folder);
    notices.push(...found.notices);
    for (const { key: [, tool = ""], value } of found.settings) {
      if (tools.includes(tool)) versions[tool] = value as string;
    }
  }
  // husky is one of the project's own packages.
  for (const tool of hookManagers) if (tool !== "husky") versions[tool] = ANY;
  return { versions, notices };
}
