// The repository around a project that is only a subfolder of it, as in a monorepo.

import { attempt } from "../host/errors.ts";
import { lstat, readText, realPathSoFar } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { ancestry, basename, dirname, isWithin, join } from "../host/paths.ts";
import { canCover, gitLayout, workTreeAround } from "./git-layout.ts";
import { CONFIG_NAMES, refusal } from "./identity.ts";

export const SPARSE_PATTERNS = "info/sparse-checkout";

export interface OuterRepository {
  /** The top of its work tree. */
  top: string;
  gitDir: string;
  commonDir: string;
}

/** `refused` says why the sandbox must not have it. Undefined if there is none worth a word. */
export function outerRepository(
  host: Host,
  root: string,
): OuterRepository | { top: string; refused: string } | undefined {
  const top = workTreeAround(root);
  if (!top || top === root || holdsDotfiles(host, top)) return undefined;
  const layout = attempt(() => gitLayout(top));
  if (layout?.kind !== "repository") return { top, refused: "its .git cannot be followed" };
  const { gitDir, commonDir } = layout;
  if (isWithin(root, commonDir) || isWithin(commonDir, root)) return undefined;
  const main = basename(commonDir) === ".git" ? dirname(commonDir) : commonDir;
  if (holdsDotfiles(host, main) || !attempt(() => lstat(join(gitDir, "HEAD")))) return undefined;
  if (host.uid !== 0 && lstat(commonDir)?.uid !== host.uid) {
    return { top, refused: "it belongs to another user" };
  }
  if (!attempt(() => canCover(join(gitDir, SPARSE_PATTERNS), "isFile"))) {
    return { top, refused: `its ${SPARSE_PATTERNS} is not a plain file` };
  }
  const hiding = ancestry(root).slice(1).filter((folder) => isWithin(top, folder))
    .flatMap((folder) => CONFIG_NAMES.map((name) => join(folder, name))).find(mayHide);
  if (hiding) return { top, refused: `its history may hold what ${hiding} hides` };
  return { top, gitDir, commonDir };
}

/** The repository that the project's sandbox gets, be it the project's own or one around it. */
export function sharedRepository(host: Host, root: string): OuterRepository | undefined {
  const layout = gitLayout(root);
  if (layout.kind === "repository") return { top: root, ...layout };
  const outer = outerRepository(host, root);
  return outer && "gitDir" in outer ? outer : undefined;
}

/** The home folder, one above it, or one such as ~/.config. */
function holdsDotfiles(host: Host, folder: string): boolean {
  return refusal(host, folder) !== undefined ||
    dirname(folder) === realPathSoFar(host.home) && basename(folder).startsWith(".");
}

/** Errs towards yes: the file is another project's, and need not even be valid. */
function mayHide(config: string): boolean {
  if (lstat(config)?.isDirectory !== false) return false;
  const text = attempt(() => readText(config));
  return text === undefined || /^(?!\s*#).*\bhide["']?\s*[:=]/m.test(text);
}
