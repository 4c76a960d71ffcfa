import * as v from "valibot";
import { Failure, UsageError } from "../host/errors.ts";
import { lstat, realPathSoFar } from "../host/files.ts";
import { randomId, shortHash } from "../host/hash.ts";
import type { Host } from "../host/host.ts";
import { ancestry, basename, isWithin, join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { shellQuote } from "../host/text.ts";
import { isPlanted } from "./nested-roots.ts";

export interface Project {
  /** The real path of the folder that the sandbox works in. */
  root: string;
  /** Names its state folder and its volumes. */
  id: string;
  /** Out of the sandbox's reach. */
  stateDir: string;
  /** Set when `root` is a private clone (`-b`): its name, and the project whose config it uses. */
  branch?: { name: string; of: Project };
}

export const CONFIG_NAMES = [".asylum", ".asylum.local"]
  .flatMap((name) => ["", ".yaml", ".yml", ".toml"].map((ending) => name + ending));

/** A folder that holds one of these is a project's root. */
export const ROOT_MARKS = [".git", ...CONFIG_NAMES];

/** The project that the working folder belongs to. */
export async function findProject(host: Host): Promise<Project> {
  // Starting in a subfolder must find the same sandbox and, above all, the same restrictions.
  const [root = host.cwd, ...enclosing] = ancestry(host.cwd)
    .filter((folder) => !refusal(host, folder) && isRoot(folder));
  const reason = refusal(host, root);
  if (reason) {
    throw new UsageError(
      `${root} cannot be a project: ${reason}.`,
      "Change to a project's own folder, then try again.",
    );
  }
  const nearest = await projectAt(host, root);
  return enclosing.length === 0 ? nearest : await ownerOf(host, nearest, enclosing);
}

/** The nearest project that no enclosing project's sandbox could have made to look like one. */
async function ownerOf(host: Host, nearest: Project, enclosing: string[]): Promise<Project> {
  const projects = [nearest, ...await Promise.all(enclosing.map((root) => projectAt(host, root)))];
  const owner =
    projects.find(({ root }, at) =>
      !projects.slice(at + 1).some((outer) => isPlanted(outer.stateDir, root))
    ) ?? nearest;
  if (owner !== nearest) {
    host.terminal.note(
      `Using the project ${owner.root}: ${nearest.root} got its .git or .asylum while a ` +
        "sandbox could write there.",
    );
  }
  return owner;
}

export async function projectAt(host: Host, root: string): Promise<Project> {
  const usual = await usualId(host, root);
  const file = placeFile(host, usual);
  if (!lstat(file.path)) return withId(host, root, usual);
  const place = file.read();
  if (place) return withId(host, root, place.id);
  // With the usual state in its place, the project would be rid of its noted restrictions.
  throw new Failure(
    `${file.path}, which says where the state of ${root} is, is damaged.`,
    "Delete it, then run `asylum status` in that project to adopt its state again.",
  );
}

export function withId(host: Host, root: string, id: string): Project {
  return { root, id, stateDir: join(host.stateDir, "projects", id) };
}

/** From now on, the project at `root` has this id, and so its state and its volumes. */
export async function assignId(host: Host, root: string, id: string): Promise<void> {
  placeFile(host, await usualId(host, root)).write({ id });
}

/** An id for the same path that no state has had. */
export function freshId({ id }: Project): string {
  return id.replace(/[^-]+$/, randomId());
}

/** Only a path has one that a project has been moved to or from, or whose state was removed. */
function placeFile(host: Host, usual: string) {
  const schema = v.object({ id: v.pipe(v.string(), v.regex(/^[a-z0-9-]+$/)) });
  return new StateFile(join(host.stateDir, "places", `${usual}.json`), 1, schema);
}

async function usualId(host: Host, root: string): Promise<string> {
  const slug = basename(root).toLowerCase().match(/[a-z0-9]+/g)?.join("-").slice(0, 24);
  // With the uid, two users of one engine and one folder do not share volumes.
  return `${slug?.replace(/-$/, "") || "project"}-${await shortHash([host.uid, root])}`;
}

/** The user's own checkout: where the config is, and what the project is called. */
export function checkoutOf(project: Project): Project {
  return project.branch?.of ?? project;
}

export function projectName(project: Project): string {
  return basename(checkoutOf(project).root);
}

/** A command to suggest, for the same sandbox. */
export function suggest({ branch }: Project, words: string): string {
  return `\`asylum ${branch ? `-b ${shellQuote(branch.name)} ` : ""}${words}\``;
}

function isRoot(folder: string): boolean {
  return lstat(join(folder, ".git")) !== undefined ||
    CONFIG_NAMES.some((name) => lstat(join(folder, name))?.isDirectory === false);
}

/** Why the sandbox must not be given this folder, if it must not. */
export function refusal(host: Host, folder: string): string | undefined {
  if (folder === "/") return "the sandbox could change every file on this machine";
  if (isWithin(folder, realPathSoFar(host.home))) {
    return "the sandbox would get your whole home folder, keys and shell start-up files included";
  }
  if (isWithin(folder, host.stateDir) || isWithin(host.stateDir, folder)) {
    return `the sandbox could change asylum's own state in ${host.stateDir}`;
  }
  return undefined;
}

/** With the branch, if it has one: `shop:fix-login`. */
export function sandboxName(project: Project): string {
  return projectName(project) + (project.branch ? `:${project.branch.name}` : "");
}
