// Takes refs and objects out of a clone as plain files. Its config, hooks and alternates are never
// read, and no link in it is followed.

import { parseRefs, type Refs } from "../checkpoints/refs.ts";
import { attempt } from "../host/errors.ts";
import { lstat, makePrivateFolder, readText, realPath } from "../host/files.ts";
import { dirname, join } from "../host/paths.ts";
import { filesBelow } from "../project/hostile-folder.ts";

const OBJECT_FILE = /^([0-9a-f]{2}\/[0-9a-f]{38,62}|pack\/[\w-]+\.(pack|idx))$/;
export const REFS_LIMIT = 64 * 1024 * 1024;

/**
 * Each ref's object id. Symbolic refs are followed one step, which is all that git makes. A linked
 * worktree has its HEAD in `ownDir`.
 */
export function readRefs(gitDir: string, ownDir = gitDir): Refs {
  const loose = filesBelow(join(gitDir, "refs")).map((path) => `refs/${path}`);
  const files = new Map<string, string>();
  for (const path of ["HEAD", "packed-refs", ...loose.filter((path) => !path.endsWith(".lock"))]) {
    const folder = path === "HEAD" ? ownDir : gitDir;
    const text = readText(join(folder, path), { within: folder, limit: REFS_LIMIT });
    if (text !== undefined) files.set(path, text);
  }
  const refs = parseRefs(files);
  return new Map([...refs].flatMap(([name, value]) => {
    const id = value.startsWith("ref: ") ? refs.get(value.slice("ref: ".length)) ?? "" : value;
    return /^([0-9a-f]{40}|[0-9a-f]{64})$/.test(id) ? [[name, id]] : [];
  }));
}

/** `shallow` lists where a shallow history ends, and `MERGE_HEAD` what is being merged. */
export function readCommits(gitDir: string, file: "shallow" | "MERGE_HEAD"): string[] {
  return readText(join(gitDir, file), { within: gitDir })?.match(/^[0-9a-f]{40,64}$/gm) ?? [];
}

/** Copies the object files that `target` lacks. Git checks their content when it applies them. */
export async function copyObjects(gitDir: string, target: string): Promise<void> {
  const source = join(gitDir, "objects");
  // Reversed, so that a .pack is copied before its .idx, which makes it visible to git.
  for (const path of filesBelow(source).filter((path) => OBJECT_FILE.test(path)).reverse()) {
    const [from, to] = [join(source, path), join(target, "objects", path)];
    const expected = lstat(from);
    if (!expected?.isFile || lstat(to)?.size === expected.size) continue;
    // The file may be gone, if the sandbox is repacking.
    using file = attempt(() => Deno.openSync(from));
    if (!file || realPath(from) !== from || file.statSync().ino !== lstat(from)?.ino) continue;
    makePrivateFolder(dirname(to));
    const temporary = join(target, "incoming");
    await Deno.writeFile(temporary, file.readable);
    Deno.renameSync(temporary, to);
  }
}
