// Which installs a project's lockfiles call for, in the languages that the config asks for.

import type { Config } from "../config/settings.ts";
import { basename, dirname, join } from "../host/paths.ts";
import { manifestsByFolder, type PackageScan, TEST_RUNNERS } from "../project/packages.ts";
import {
  mustNotGainVenv,
  placeOfEnvironment,
  type PythonProject,
  pythonProjects,
  VENV,
} from "../project/python.ts";
import { type Install, readLockfile } from "./install.ts";
import { nodeInstalls } from "./node.ts";

/** An install whose lockfile, `name`, has yet to be read. */
type Draft = Omit<Install, "lockfile" | "hash"> & { name: string };

const DOWNLOADS = [
  { language: "go", manifest: "go.mod", name: "go.sum", command: ["go", "mod", "download"] },
  {
    language: "rust",
    manifest: "Cargo.toml",
    name: "Cargo.lock",
    command: ["cargo", "fetch", "--locked"],
  },
] satisfies (Omit<Draft, "folder"> & { manifest: string })[];

/** `active` is the Python environment that the session will have activated. */
export async function findInstalls(
  root: string,
  scan: PackageScan,
  wanted: Config["onboarding"],
  active?: string,
): Promise<Install[]> {
  const drafts: Draft[] = [
    ...pythonProjects(root, scan).flatMap((project) => pythonInstall(root, scan, project, active)),
    ...DOWNLOADS.flatMap(({ manifest, ...download }) =>
      [...manifestsByFolder(scan, [manifest, download.name])]
        .flatMap(([folder, found]) => found.length === 2 ? { ...download, folder } : [])
    ),
  ];
  const installs = wanted.npm ? await nodeInstalls(root, scan) : [];
  for (const { name, ...draft } of drafts) {
    if (!(wanted[draft.language] ?? wanted.npm)) continue;
    const found = await readLockfile(root, draft.folder, name);
    if (found) installs.push({ ...draft, lockfile: found.lockfile, hash: found.hash });
  }
  return installs;
}

/** At most one: a requirements.txt beside a lockfile is usually exported from it. */
function pythonInstall(
  root: string,
  { environments }: PackageScan,
  project: PythonProject,
  active?: string,
): Draft | [] {
  const { folder, manifests } = project;
  const draft = (name: string, command: string, into?: string, variables = {}): Draft => (
    { language: "python", folder, name, command: command.split(" "), into, variables }
  );
  const isLocked = (name: string) =>
    manifests.includes(name) && manifests.includes("pyproject.toml");
  const placeOf = (path: string) => placeOfEnvironment(root, join(root, path));
  const venv = placeOf(join(folder, VENV));
  const onHost = environments
    .filter((path) => dirname(path) === folder && !TEST_RUNNERS.includes(basename(path)))
    .map(placeOf);
  const activated = [venv, ...onHost].find((path) => path === active);

  if (isLocked("uv.lock")) return draft("uv.lock", "uv sync --frozen --all-packages", venv);
  if (isLocked("poetry.lock")) {
    const poetry = draft.bind(null, "poetry.lock", "poetry install --no-interaction");
    if (activated) return poetry(activated, { VIRTUAL_ENV: activated });
    if (!mustNotGainVenv(root, project)) return poetry(venv);
    return poetry(undefined, { POETRY_VIRTUALENVS_IN_PROJECT: "false" });
  }
  if (!manifests.includes("requirements.txt")) return [];
  const into = activated ?? (onHost.includes(venv) ? venv : onHost[0] ?? venv);
  return draft("requirements.txt", "pip install -r requirements.txt", into, { VIRTUAL_ENV: into });
}
