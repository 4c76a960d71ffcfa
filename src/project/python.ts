// Which folders are Python projects, and where their virtual environments are.

import { attempt } from "../host/errors.ts";
import { list, lstat, readText, realPath } from "../host/files.ts";
import { dirname, isWithin, join, resolve } from "../host/paths.ts";
import { manifestsByFolder, type PackageScan, PYTHON_MANIFESTS } from "./packages.ts";

export const VENV = ".venv";

/** What is below these serves a project around it, unless it has a lockfile. */
const SIDE_FOLDER =
  /(^|\/)(\.[^/]+|docs?|tests?|testdata|fixtures|examples?|templates?|requirements)(\/|$)/;

export interface PythonProject {
  folder: string;
  manifests: string[];
}

/** Those that have an environment to themselves, shallowest first. */
export function pythonProjects(root: string, scan: PackageScan): PythonProject[] {
  const projects: PythonProject[] = [];
  const workspaces: string[] = [];
  for (const [folder, manifests] of manifestsByFolder(scan, PYTHON_MANIFESTS)) {
    const path = join(root, folder);
    const isPart = SIDE_FOLDER.test(folder) || workspaces.some((above) => isWithin(above, path));
    const standsAlone = manifests.some((name) => name.endsWith(".lock")) ||
      scan.environments.some((environment) => dirname(environment) === folder);
    if (isPart && !standsAlone) continue;
    projects.push({ folder, manifests });
    if (/^\s*\[tool\.uv\.workspace]/m.test(read(root, folder, "pyproject.toml"))) {
      workspaces.push(path);
    }
  }
  return projects;
}

/**
 * Poetry and Pipenv keep their environments outside the project, but change to a `.venv` folder as
 * soon as there is one, even an empty one.
 */
export function mustNotGainVenv(root: string, { folder, manifests }: PythonProject): boolean {
  if (attempt(() => lstat(join(root, folder, VENV)))) return false;
  if (manifests.includes("Pipfile")) return true;
  const usesPoetry = manifests.includes("poetry.lock") || !manifests.includes("uv.lock") &&
      /^\s*\[tool\.poetry\b|\bpoetry\.core\b/m.test(read(root, folder, "pyproject.toml"));
  return usesPoetry && !/^[^#\n]*\bin-project\s*=/m.test(read(root, folder, "poetry.toml"));
}

/** Where the sandbox finds the environment at `path`: for a link to one, where that leads. */
export function placeOfEnvironment(root: string, path: string): string {
  const text = attempt(() => Deno.readLinkSync(path));
  const real = text && attempt(() => realPath(path));
  if (!real || !attempt(() => lstat(join(real, "pyvenv.cfg")))?.isFile) return path;
  const target = resolve(dirname(path), text);
  // The host's links outside the project do not exist inside, so there the first step counts.
  const place = isWithin(root, target) ? real : target;
  return isWithin(root, target) && !isWithin(root, real) || isWithin(place, root) ? path : place;
}

/** Some people run `python -m venv app`, and then write their code in `app`. */
export function holdsSources(environment: string): boolean {
  return (attempt(() => list(environment)) ?? []).some(({ name }) =>
    name.endsWith(".py") || name === ".git" || PYTHON_MANIFESTS.includes(name)
  );
}

/** A file that cannot be read is left for the project's tools to report. */
function read(root: string, folder: string, name: string): string {
  return attempt(() => readText(join(root, folder, name), { within: root })) ?? "";
}
