// Which frozen installs a project's Node lockfiles call for.

import { child } from "../config/formats/tree.ts";
import { LineError } from "../config/mistakes.ts";
import { attempt } from "../host/errors.ts";
import { readText } from "../host/files.ts";
import { below, isWithin, join } from "../host/paths.ts";
import { parseJson } from "../host/state.ts";
import { type Lockfile, LOCKFILES, type PackageScan } from "../project/packages.ts";
import { type Install, readLockfile } from "./install.ts";

const COMMANDS = {
  npm: ["npm", "ci"],
  pnpm: ["pnpm", "install", "--frozen-lockfile"],
  yarn: ["yarn", "install", "--frozen-lockfile"],
  berry: ["yarn", "install", "--immutable"],
  bun: ["bun", "install", "--frozen-lockfile"],
};

interface Manifest {
  packageManager?: unknown;
  workspaces?: unknown;
}

/** One for each folder with a lockfile, but for those that a workspace above them installs. */
export async function nodeInstalls(root: string, scan: PackageScan): Promise<Install[]> {
  const installs: Install[] = [];
  for (const [folder, lockfiles] of Map.groupBy(scan.lockfiles, (lockfile) => lockfile.folder)) {
    const covered = await Promise.all(installs.map((above) => isMember(root, above, folder)));
    if (covered.includes(true)) continue;
    const name = chooseLockfile(lockfiles, readManifest(root, folder));
    const found = await readLockfile(root, folder, name);
    if (!found) continue;
    const { bytes, ...lockfile } = found;
    const isBerry = name === "yarn.lock" &&
      /^__metadata:/m.test(new TextDecoder().decode(bytes.subarray(0, 1024)));
    const command = COMMANDS[isBerry ? "berry" : LOCKFILES[name]];
    installs.push({
      ...lockfile,
      language: "npm",
      command,
      into: join(root, folder, "node_modules"),
    });
  }
  return installs;
}

/** A project that changed package managers often keeps the old lockfile. */
function chooseLockfile(lockfiles: Lockfile[], { packageManager }: Manifest): Lockfile["name"] {
  const declared = typeof packageManager === "string" ? packageManager.split("@")[0] : undefined;
  const names = lockfiles.map(({ name }) => name);
  return names.find((name) => LOCKFILES[name] === declared) ?? names[0] ?? "package-lock.json";
}

/** A broken one is left for the package manager to report. */
function readManifest(root: string, folder: string): Manifest {
  const text = readText(join(root, folder, "package.json"), { within: root }) ?? "";
  return parseJson(text) ?? {};
}

async function isMember(root: string, workspace: Install, folder: string): Promise<boolean> {
  const [outer, inner] = [join(root, workspace.folder), join(root, folder)];
  if (!isWithin(outer, inner)) return false;
  const patterns = await memberPatterns(root, workspace);
  if (patterns.length === 0) return false;
  const { matchesGlob } = await import("node:path");
  const matches = (pattern: string) => matchesGlob(below(outer, inner), join(pattern));
  return patterns.some((pattern) => !pattern.startsWith("!") && matches(pattern)) &&
    !patterns.some((pattern) => pattern.startsWith("!") && matches(pattern.slice(1)));
}

async function memberPatterns(root: string, { folder, command }: Install): Promise<string[]> {
  if (command[0] === "pnpm") return await readPnpmMembers(root, folder);
  const declared = readManifest(root, folder).workspaces;
  const list = Array.isArray(declared) ? declared : (declared as { packages?: unknown })?.packages;
  return Array.isArray(list) ? list.filter((pattern) => typeof pattern === "string") : [];
}

/** A broken file names no members, and is left for pnpm to report. */
async function readPnpmMembers(root: string, folder: string): Promise<string[]> {
  const text = readText(join(root, folder, "pnpm-workspace.yaml"), { within: root });
  if (text === undefined) return [];
  const { parseYaml } = await import("../config/formats/yaml.ts");
  const list = child(attempt(() => parseYaml(text), LineError), "packages");
  if (list?.kind !== "list") return [];
  return list.items.flatMap((item) => item.kind === "text" ? item.text : []);
}
