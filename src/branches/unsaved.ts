// What exists only in a branch sandbox's clone, and how to keep it.

import { BUILD_FOLDER, CACHE_MARKS, DEPENDENCY_FOLDER } from "../checkpoints/policy.ts";
import { describeRef } from "../checkpoints/refs.ts";
import { attempt, messageOf } from "../host/errors.ts";
import { shortHash } from "../host/hash.ts";
import type { Host } from "../host/host.ts";
import { basename, below, isWithin, join } from "../host/paths.ts";
import { inline, plural, printableLine, shellQuote } from "../host/text.ts";
import { gitLayout } from "../project/git-layout.ts";
import { entriesOf } from "../project/hostile-folder.ts";
import { type Project, suggest } from "../project/identity.ts";
import { lfsOnlyInClone } from "./lfs/transfer.ts";
import { type GitFolders, Mirror, type WorkTree } from "./mirror.ts";
import { branchPath } from "./record.ts";
import { BranchView } from "./view.ts";

export interface Unsaved {
  what: string;
  /** A sentence that says how to keep it. */
  remedy: string;
}

const STASH = "refs/stash";
const COMMIT = `run sh -c 'git add -A && git commit -m "Unfinished work"'`;

const named = (items: string[]) => inline(items.map(printableLine), 10);
const counted = (paths: string[], noun: string) =>
  paths.length > 0 ? [`${plural(paths.length, noun)}: ${named(paths)}`] : [];
const commitsOn = (refs: string[], kind: string) =>
  refs.length > 0 ? [`${kind} commits on ${named(refs.map(describeRef))}`] : [];

export async function unsavedWork(host: Host, project: Project): Promise<Unsaved[]> {
  try {
    using view = await BranchView.open(host, project);
    return await unsavedIn(view);
  } catch (error) {
    const what = `work that cannot be checked (${printableLine(messageOf(error))})`;
    return [{ what, remedy: copyFrom(project) }];
  }
}

/** `applied` is a commit that the user has, or is about to get. */
export async function unsavedIn(view: BranchView, applied?: string): Promise<Unsaved[]> {
  const { project, record: { name, hidden } } = view;
  const tip = applied ?? await view.tip();
  const known = view.knownTips();
  const aside = await view.refsBeyond([...known, tip]);
  const onTip = applied ? [] : (await view.refsBeyond(known)).filter((ref) => !aside.includes(ref));
  // The content of unapplied commits goes with those.
  const lfs = applied ? [] : await lfsOnlyInClone(view, view.record.applied);
  const files = await view.inspect(project.root, view.head(), hidden);
  const search = new Search(view);
  const ignored = await search.through(project.root, files);
  await search.throughModules(join(view.source.gitDir, "modules"));

  const apply = `\`asylum apply ${shellQuote(name)}\``;
  const inside = `In ${suggest(project, "shell")}`;
  const stash = aside.filter((ref) => ref === STASH);
  const groups: [whats: string[], remedy: string][] = [
    [commitsOn(onTip, "unapplied"), `${apply} brings the commits in.`],
    [counted(lfs.map(({ path }) => path), "Git LFS file"), `${apply} brings their content in.`],
    [
      commitsOn(aside.filter((ref) => ref !== STASH), "unapplied"),
      `${inside}, merge those commits into ${name}. Then run ${apply}.`,
    ],
    [
      stash.map(() => "stashed changes"),
      `${inside}, run \`git stash pop\` and commit. Then run ${apply}.`,
    ],
    [
      counted(files.uncommitted, "uncommitted file"),
      `Commit the files with ${suggest(project, COMMIT)}. Then run ${apply}.`,
    ],
    [search.found, `${inside}, commit and push in each such repository.`],
    [counted([...ignored, ...search.ignored], "ignored path"), copyFrom(project)],
  ];
  return groups.flatMap(([whats, remedy]) => whats.map((what) => ({ what, remedy })));
}

function copyFrom({ root }: Project): string {
  return `Copy what you need from ${root}`;
}

/** Looks where the clone's own git does not: in ignored folders and in other repositories. */
class Search {
  readonly found: string[] = [];
  /** What those repositories ignore. */
  readonly ignored: string[] = [];
  private seen: Set<string>;
  private top: string;

  constructor(private view: BranchView) {
    this.top = view.project.root;
    this.seen = new Set([view.source.gitDir]);
  }

  /** Returns the paths that hold files which git does not see, and that are not generated. */
  async through(root: string, { ignored, repositories }: WorkTree): Promise<string[]> {
    const paths: string[] = [];
    let folder: string | undefined;
    for (const path of [...new Set([...ignored, ...repositories])].sort()) {
      if (folder && path.startsWith(folder)) continue;
      folder = path.endsWith("/") ? path : undefined;
      const isGenerated = (name: string) => DEPENDENCY_FOLDER.test(name);
      if (!repositories.includes(path) && path.split("/").some(isGenerated)) continue;
      if (folder && !await this.holdsFiles(join(root, path), !repositories.includes(path))) {
        continue;
      }
      paths.push(below(this.top, `${root}/${path}`));
    }
    return paths;
  }

  /** A submodule's commits stay in here when its folder is emptied or removed. */
  async throughModules(folder: string): Promise<void> {
    const entries = entriesOf(folder);
    if (entries.some(({ name, isFile }) => name === "HEAD" && isFile)) {
      await this.examine({ gitDir: folder, commonDir: folder });
      return await this.throughModules(join(folder, "modules"));
    }
    for (const { name, isDirectory } of entries) {
      if (isDirectory) await this.throughModules(join(folder, name));
    }
  }

  private async holdsFiles(folder: string, isIgnored: boolean): Promise<boolean> {
    const name = basename(folder);
    if (isIgnored && (DEPENDENCY_FOLDER.test(name) || BUILD_FOLDER.test(name))) return false;
    const entries = attempt(() => entriesOf(folder), Deno.errors.PermissionDenied);
    if (!entries) return true;
    if (isIgnored && entries.some(({ name }) => CACHE_MARKS.includes(name))) return false;
    const layout = entries.some(({ name }) => name === ".git") ? gitLayout(folder) : undefined;
    if (layout?.kind === "repository" && isWithin(this.top, layout.commonDir)) {
      await this.examine(layout, folder);
      return false;
    }
    let holds = false;
    for (const { name, isDirectory } of entries) {
      if (!isDirectory || await this.holdsFiles(join(folder, name), isIgnored)) holds = true;
    }
    return holds;
  }

  private async examine(source: GitFolders, root?: string): Promise<void> {
    if (this.seen.has(source.gitDir) && !root) return;
    this.seen.add(source.gitDir);
    const place = printableLine(below(this.top, root ?? source.gitDir));
    const work = await this.workIn(source, root)
      .catch((error) => [`work that cannot be checked (${printableLine(messageOf(error))})`]);
    this.found.push(...work.map((what) => `in the repository ${place}, ${what}`));
  }

  private async workIn(source: GitFolders, root?: string): Promise<string[]> {
    const { host, project } = this.view;
    const path = branchPath(project, `.nested/${await shortHash(source.commonDir)}`);
    // The view's lock covers it.
    const mirror = new Mirror(host, path, source, new DisposableStack());
    await mirror.update();
    // A linked worktree's branches are its repository's. Tags come with every clone.
    const isLinked = source.gitDir !== source.commonDir;
    const others = [...mirror.refs].filter(([name]) =>
      isLinked ? name !== "HEAD" : name.startsWith("refs/tags/")
    );
    const refs = await mirror.refsBeyond(others.map(([, id]) => id));
    const files = root && await mirror.inspect(root, mirror.refs.get("HEAD"));
    if (files) this.ignored.push(...await this.through(root, files));
    return [
      ...commitsOn(refs, "unpushed"),
      ...counted(files ? files.uncommitted : [], "uncommitted file"),
    ];
  }
}
