// Reads a quarantine: each file and each setting that one sweep took out.

import type { GitSetting } from "../git/config.ts";
import { attempt } from "../host/errors.ts";
import { list, lstat, readBytes, realPath } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { basename, below, dirname, join } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";
import { guardPath, SIZE_LIMIT } from "./baseline.ts";
import type { Content } from "./entries.ts";
import { findingsOf, quarantineId, sweepNames } from "./findings.ts";
import { additions, parseConfig } from "./git-config.ts";
import { reportedKey } from "./judge.ts";
import { remainderPath } from "./quarantine.ts";

export interface Quarantine {
  id: string;
  time: Date;
  folder: string;
  files: Moved[];
}

interface Moved {
  path: string;
  what: string;
  kept: string;
  /** Renamed where it was, so `kept` is in the project and not in the quarantine's folder. */
  isRenamed: boolean;
}

interface Common extends Moved {
  /** The quarantine's, a dot and a number. */
  id: string;
}

export interface TakenFile extends Common {
  kind: "file";
  /** Unset for what cannot be read, such as a pipe. */
  content?: Content;
  /** What stayed of it, if only some lines were taken. */
  remainder?: string;
}

export interface TakenSetting extends Common {
  kind: "setting";
  setting: GitSetting;
  /** All the key's values in the file as the guard found it. */
  found: string[];
  /** Its values as the guard left them. Earlier releases kept no record of that. */
  left?: string[];
}

export type Taken = TakenFile | TakenSetting;

/** Newest first. */
export function listQuarantines(project: Project): Quarantine[] {
  return sweepNames(project).flatMap((sweep) => {
    const folder = guardPath(project, "aside", sweep);
    const files = movedFiles(project, sweep, folder);
    const named = new Date(sweep.replace(/^(....)(..)(..T..)(..)(..Z).*/, "$1-$2-$3:$4:$5"));
    return files.length > 0 ? { id: quarantineId(sweep), time: named, folder, files } : [];
  }).sort((a, b) => +b.time - +a.time || madeAt(b) - madeAt(a));
}

/** A name has whole seconds only. */
function madeAt({ folder }: Quarantine): number {
  return lstat(join(folder, "project"))?.mtime?.getTime() ?? 0;
}

function movedFiles(project: Project, sweep: string, folder: string): Moved[] {
  const reported = (attempt(() => findingsOf(project, sweep)) ?? [])
    .flatMap(({ path, what, kept }) => {
      if (!kept) return [];
      const place = kept.split(`/guard/aside/${sweep}/`)[1];
      if (!place) return { path, what, kept, isRenamed: true };
      // By their ends, as the project and its state may have moved since.
      const [top, ...names] = place.split("/");
      const now = join(project.root, ...path.split("/").slice(-names.length));
      return {
        path: top === "project" ? now : path,
        what,
        kept: join(folder, place),
        isRenamed: false,
      };
    });
  if (reported.length > 0) return reported;
  // The sweep was killed, or its report is damaged.
  return Object.entries({ project: project.root, outside: "/" }).flatMap(([top, root]) =>
    filesBelow(join(folder, top)).map((kept) => {
      const place = `/${below(join(folder, top), kept)}`.replace(/\/dot-(git)(?=\/|$)/gi, "/.$1");
      return { path: join(root, place), what: UNREPORTED, kept, isRenamed: false };
    })
  );
}

const UNREPORTED = "its report is lost";

function filesBelow(folder: string): string[] {
  return list(folder).flatMap(({ name, isDirectory }) =>
    isDirectory ? filesBelow(join(folder, name)) : join(folder, name)
  );
}

export async function takenIn(host: Host, { id, folder, files }: Quarantine): Promise<Taken[]> {
  const taken: Taken[] = [];
  const nextId = () => `${id}.${taken.length + 1}`;
  for (const file of files) {
    const content = file.isRenamed ? undefined : contentAt(file.kept);
    const remainder = content && textOf(contentAt(remainderPath(folder, file.kept)));
    const settings = await takenSettings(host, file, textOf(content), remainder);
    if (settings.length === 0) {
      taken.push({ ...file, id: nextId(), kind: "file", content, remainder });
    }
    for (const one of settings) taken.push({ ...file, id: nextId(), kind: "setting", ...one });
  }
  return taken;
}

/** None if the file is no config, or was taken whole. */
async function takenSettings(host: Host, { path, what }: Moved, text?: string, remainder?: string) {
  const isSteps = /\/(git-rebase-todo|strategy|sequencer\/opts)$/i.test(path);
  const isWhole = remainder === undefined &&
    (what === UNREPORTED ? !/^config(\.worktree)?$/.test(basename(path)) : !/^[\w-]+\./.test(what));
  if (text === undefined || isSteps || isWhole) return [];
  const found = await parseConfig(host, text) ?? [];
  const left = remainder === undefined ? undefined : await parseConfig(host, remainder);
  const [foundValues, leftValues] = [valuesByKey(found), valuesByKey(left ?? [])];
  return (left ? additions(left, found) : reportedIn(what, found)).map((setting) => {
    const [key] = setting;
    // Of a key that was not named, any value that it has now counts as a later one.
    const isKnown = left || !isNamed(what, key);
    return {
      setting,
      found: foundValues(key),
      left: isKnown ? leftValues(key) : undefined,
    };
  });
}

/** What `git init`, `git clone` and `git push -u` write, and no release ever took. */
const ORDINARY_KEY =
  /^(core\.(repositoryformatversion|filemode|bare|logallrefupdates|ignorecase|precomposeunicode)|user\.(name|email)|remote\..*\.(url|fetch)|branch\..*\.(remote|merge)|submodule\..*\.(url|active))$/;

/** Earlier releases kept only the whole file, and a report that names six keys at most. */
function reportedIn(what: string, found: GitSetting[]): GitSetting[] {
  const isComplete = what !== UNREPORTED && !/ and \d+ more$/.test(what);
  return found.filter(([key]) => isNamed(what, key) || !isComplete && !ORDINARY_KEY.test(key));
}

function isNamed(what: string, key: string): boolean {
  return `, ${what.replace(/ and \d+ more$/, "")}, `.includes(`, ${reportedKey(key)}, `);
}

export function valuesByKey(settings: GitSetting[]): (key: string) => string[] {
  const groups = Map.groupBy(settings, ([key]) => key);
  const values = new Map([...groups].map(([key, all]) => [key, all.map(([, value]) => value)]));
  return (key) => values.get(key) ?? [];
}

/** The file or link at `path`, which may be the sandbox's: no link is followed to read it. */
export function contentAt(path: string, within?: string): Content | undefined {
  return attempt(() => {
    const info = Deno.lstatSync(path);
    const mode = (info.mode ?? 0) & 0o777;
    if (info.isSymlink) return { link: Deno.readLinkSync(path), mode };
    const bytes = readBytes(path, { within: within ?? realPath(dirname(path)), limit: SIZE_LIMIT });
    return bytes && { bytes, mode };
  });
}

export function textOf(content: Content | undefined): string | undefined {
  return content && "bytes" in content ? new TextDecoder().decode(content.bytes) : undefined;
}
