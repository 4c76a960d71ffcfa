// Does the work of Git LFS's filter in a clone's work tree, where the host's git may run no filter.

import { fields } from "../../git/repository.ts";
import { attempt } from "../../host/errors.ts";
import { lstat, readText, realPath } from "../../host/files.ts";
import { join } from "../../host/paths.ts";
import { lines } from "../checkout.ts";
import { formatPointer, type Git, parsePointer, POINTER_LIMIT } from "./pointers.ts";
import { type LfsStore, pointerTo } from "./store.ts";

/** Those of `paths` that are regular files, and that .gitattributes give to Git LFS. */
async function lfsFilesAmong(git: Git, root: string, paths: string[]) {
  const input = paths.join("\0");
  const answers = fields(await git(["check-attr", "-z", "--stdin", "filter"], { input }));
  return paths.filter((_, index) => answers[3 * index + 2] === "lfs").flatMap((path) => {
    const file = join(root, path);
    const entry = attempt(() => realPath(file) === file ? lstat(file) : undefined);
    if (!entry?.isFile || entry.size === 0) return [];
    const text = entry.size < POINTER_LIMIT ? readText(file, { within: root }) ?? "" : "";
    return { path, file, text, mode: entry.mode ?? 0 };
  });
}

/**
 * Replaces the pointers in a new clone with their content. Returns the paths of those that `store`
 * lacks, which stay pointers.
 */
export async function fillIn(git: Git, root: string, store: LfsStore): Promise<string[]> {
  const staged = fields(await git(["ls-files", "-z", "--stage"], { input: "" }));
  const entries = new Map(staged.map((entry) => [entry.slice(entry.indexOf("\t") + 1), entry]));
  const lacking: string[] = [];
  let filled = "";
  for (const { path, file, text, mode } of await lfsFilesAmong(git, root, [...entries.keys()])) {
    const pointer = parsePointer(text);
    if (!pointer) continue;
    // With an extension's line in the pointer, what is stored is not the file itself.
    if (store.has(pointer) && text === formatPointer(pointer)) {
      Deno.copyFileSync(store.pathOf(pointer), file);
      Deno.chmodSync(file, mode);
      filled += `${entries.get(path)}\0`;
    } else lacking.push(path);
  }
  // Git takes a file of another size for changed. Entered anew, it has no size on record.
  if (filled) await git(["update-index", "-z", "--index-info"], { input: filled });
  return lacking;
}

/** Stages the Git LFS files among `paths` as pointers, and returns those. */
export async function stageAsPointers(git: Git, root: string, paths: string[]): Promise<string[]> {
  const staged: { path: string; mode: string; text: string }[] = [];
  for (const { path, file, text, mode } of await lfsFilesAmong(git, root, paths)) {
    const pointer = parsePointer(text) ? undefined : await pointerTo(file, root);
    if (!pointer) continue;
    staged.push({ path, mode: mode & 0o100 ? "100755" : "100644", text: formatPointer(pointer) });
  }
  if (staged.length === 0) return [];
  const blobs = staged.map(({ text }) =>
    `blob\nmark :1\ndata ${text.length}\n${text}get-mark :1\n`
  );
  const ids = lines(await git(["fast-import", "--quiet"], { input: blobs.join("") }));
  const input = staged.map(({ mode, path }, index) => `${mode} ${ids[index]}\t${path}\0`).join("");
  await git(["update-index", "--add", "--replace", "-z", "--index-info"], { input });
  return staged.map(({ path }) => path);
}
