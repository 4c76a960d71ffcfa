// Branches, tags and HEAD as git's files hold them, read without running git on those files.

import { fields } from "../git/repository.ts";
import { below } from "../host/paths.ts";
import { isGitKey, splitGitKey } from "./layout.ts";
import type { Store } from "./store.ts";

/** A commit's id, or `ref: NAME`, by the ref's full name. */
export type Refs = Map<string, string>;

/** Whether a file stores refs. These are compared ref by ref, as packing moves them about. */
export function holdsRefs(key: string): boolean {
  return isGitKey(key) && /^(HEAD|packed-refs|refs\/.+)$/.test(splitGitKey(key)[1]);
}

/** `files` holds the text of HEAD, packed-refs and what is under refs/, by path. */
export function parseRefs(files: Map<string, string>): Refs {
  const refs: Refs = new Map();
  const packed = files.get("packed-refs")?.matchAll(/^([0-9a-f]{40,64}) (refs\/.+)$/gm) ?? [];
  for (const [, id = "", name = ""] of packed) {
    // The name becomes a path when the ref is restored.
    if (!/\/\.|\/\/|\/$|\0/.test(name)) refs.set(name, id);
  }
  for (const [name, text] of files) if (name !== "packed-refs") refs.set(name, text.trim());
  return refs;
}

export async function refFiles(store: Store, tree: string, gitFolder: string) {
  const places = ["HEAD", "packed-refs", "refs"].map((name) => `${gitFolder}/${name}`);
  const entries = fields(await store.git(["ls-tree", "-r", "-z", tree, "--", ...places]))
    .flatMap((entry) => {
      const [, mode, id, key] = entry.match(/^(\d+) blob (\w+)\t(.*)$/s) ?? [];
      return id && key ? { id, path: below(gitFolder, key), isLink: mode === "120000" } : [];
    });
  const texts = await store.readTexts(entries.map(({ id }) => id));
  return new Map(
    entries.map(({ path, isLink }, at) => [path, `${isLink ? "ref: " : ""}${texts[at]}`]),
  );
}

/** The text of packed-refs without some refs, and without any line that git would choke on. */
export function withoutPacked(packed: string, names: Set<string>): string {
  const entries = packed.matchAll(/^[0-9a-f]{40,64} (refs\/.+)\n(\^[0-9a-f]{40,64}\n)?/gm);
  const kept = [...entries].flatMap(([lines, name = ""]) => names.has(name) ? [] : lines);
  return (packed.match(/^# pack-refs with:.*\n/)?.[0] ?? "") + kept.join("");
}

/** One stray line in packed-refs stops every git command. */
export function isPackDamaged(files: Map<string, string>): boolean {
  const packed = files.get("packed-refs") ?? "";
  return withoutPacked(packed, new Set()) !== packed;
}

/** As a user would say it: `branch main`, `tag v1`. */
export function describeRef(name: string): string {
  return name.replace(/^refs\/heads\//, "branch ").replace(/^refs\/tags\//, "tag ")
    .replace(/^refs\/remotes\//, "remote branch ").replace(/^refs\/stash$/, "the stash");
}
