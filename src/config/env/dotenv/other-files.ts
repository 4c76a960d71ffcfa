// Finds the project's other env files and its test config. Every launch with a `.env` does, joins
// too, and the sandbox can write all of these files, so the search has limits throughout.

import { attempt } from "../../../host/errors.ts";
import { list, realPath } from "../../../host/files.ts";
import { below, dirname, isWithin, join } from "../../../host/paths.ts";
import { isHidden } from "../../../project/hidden.ts";
import { Ignores } from "../../../project/ignores.ts";
import type { PackageScan } from "../../../project/packages.ts";
import { readUserText } from "../../formats/decode.ts";
import { namesInCode, readerFor, setupFilesIn } from "./other-formats.ts";

export const SEARCH_LIMITS = { folders: 1000, files: 1000, characters: 2 * 1024 * 1024 };

/** Levels below the root in which every folder is listed. Deeper, only those of packages are. */
const ROOT_LEVELS = 2;
const USUAL_PLACES = /^(config|envs?|prisma|src|tests?|__tests__|spec|e2e)$/;
const NOT_THE_PROJECTS = /^(\.(?!env|config$).*|node_modules|vendor|venv|site-packages)$/;

export interface OtherFiles {
  /** Each name that is set, with the first file that sets it, relative to the root. */
  setIn: Map<string, string>;
  /** False if a limit cut the search short. */
  isComplete: boolean;
}

/** `envFile` is the real path of the project's own `.env`. */
export function searchOtherFiles(
  root: string,
  packages: PackageScan,
  hide: string[],
  envFile: string,
  limits = SEARCH_LIMITS,
): OtherFiles {
  const setIn = new Map<string, string>();
  const { files, isComplete } = findFiles(root, packages, limits.folders);
  // A link to `.env`, as packages of a monorepo often have, is not another file.
  const seen = new Set([envFile, attempt(() => realPath(join(root, ".env")))]);
  let characters = 0;
  // The loop sees what it appends.
  for (const [index, { path, read }] of files.entries()) {
    if (index === limits.files || characters > limits.characters) {
      return { setIn, isComplete: false };
    }
    const real = attempt(() => realPath(path));
    // What is hidden or outside the project, no loader in the sandbox can read either.
    if (!real || seen.has(real) || ![path, real].every((one) => isWithin(root, one))) continue;
    if ([...new Set([path, real])].some((one) => isHidden(hide, below(root, one)))) continue;
    seen.add(real);
    const text = attempt(() => readUserText(real, { within: real })) ?? "";
    characters += text.length;
    for (const name of read(text)) if (!setIn.has(name)) setIn.set(name, below(root, path));
    for (const setup of read === namesInCode ? setupFilesIn(text) : []) {
      files.push({ path: join(dirname(path), setup), read });
    }
  }
  return { setIn, isComplete };
}

/** Env files are usually ignored by git, so only ignored folders are left out. */
function findFiles(root: string, { folders, manifests }: PackageScan, mostFolders: number) {
  const ignores = new Ignores(root, join(root, ".gitignore"));
  const packages = [".", ...folders, ...manifests.map(({ folder }) => folder)];
  // Packages come first, so that the limit costs the least likely places.
  const queue = new Set(packages.map((folder) => join(root, folder)));
  const packageFolders = new Set(queue);
  const files = [];
  let count = 0;
  for (const folder of queue) {
    if (++count > mostFolders) return { files, isComplete: false };
    for (const { name, isDirectory } of attempt(() => list(folder)) ?? []) {
      const path = `${folder}/${name}`;
      const read = isDirectory ? undefined : readerFor(name);
      if (read) files.push({ path, read });
      if (!isDirectory || queue.size > mostFolders) continue;
      const isUsual = packageFolders.has(folder) && USUAL_PLACES.test(name);
      const isNear = below(root, path).split("/").length <= ROOT_LEVELS;
      if (isUsual || isNear && !NOT_THE_PROJECTS.test(name) && !ignores.has(`${path}/`)) {
        queue.add(path);
      }
    }
  }
  return { files, isComplete: true };
}
