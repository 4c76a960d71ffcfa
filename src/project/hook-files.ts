// Reads and copies folders of git hooks. A sandbox may be able to write both ends, and be running.

import * as v from "valibot";
import { attempt } from "../host/errors.ts";
import { lstat, readBytes, remove, writeAtomically } from "../host/files.ts";
import { sha256 } from "../host/hash.ts";
import { inFolder } from "../host/in-folder.ts";
import { dirname, join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { atPath, entriesOf } from "./hostile-folder.ts";

export type HookFile = { link: string } | { bytes: Uint8Array<ArrayBuffer>; isProgram: boolean };

/** By their paths below the folder. */
export type HookFiles = Map<string, HookFile>;

const MOST_ENTRIES = 500;
const MOST_BYTES = 64 * 1024 * 1024;

/** Links are read as links. `unread` names what is too large, closed to us, or not a file. */
export function readHooks(folder: string): { files: HookFiles; unread: string[] } {
  const [files, unread]: [HookFiles, string[]] = [new Map(), []];
  const waiting = [""];
  let [entriesLeft, limit] = [MOST_ENTRIES, MOST_BYTES];
  for (const parent of waiting) {
    const within = join(folder, parent);
    for (const { name, isDirectory, isSymlink } of attempt(() => entriesOf(within)) ?? []) {
      const path = join(parent, name);
      if (name.endsWith(".sample")) continue;
      if (--entriesLeft < 0) return { files, unread: [...unread, path] };
      if (isDirectory) {
        waiting.push(path);
        continue;
      }
      const file = attempt(() =>
        inFolder(within, () => {
          if (isSymlink) return { link: Deno.readLinkSync(name) };
          const bytes = readBytes(name, { within, limit });
          limit -= bytes?.length ?? 0;
          return bytes && { bytes, isProgram: ((lstat(name)?.mode ?? 0) & 0o100) !== 0 };
        })
      );
      if (file) files.set(path, file);
      else unread.push(path);
    }
  }
  return { files, unread };
}

export function textFile(text: string, isProgram = false): HookFile {
  return { bytes: new TextEncoder().encode(text), isProgram };
}

export function textOf(file: HookFile | undefined): string {
  return file && "bytes" in file ? new TextDecoder().decode(file.bytes) : "";
}

/** A hook that was installed on the host, as it must be to work in the sandbox. */
export function portableHook(file: HookFile): HookFile {
  const text = textOf(file);
  const portable = text
    // A Python of that name may exist inside, without pre-commit. The hook then looks in PATH.
    .replace(/^INSTALL_PYTHON=.*(?=\nARGS=\(hook-impl)/m, "INSTALL_PYTHON=''")
    // Left to itself, this one lets the commit through.
    .replace(/^ *echo "Can't find lefthook in PATH"$/m, "$& >&2; exit 1");
  return portable === text ? file : textFile(portable, "bytes" in file && file.isProgram);
}

function digestOf(file: HookFile | undefined): Promise<string> | string {
  if (!file) return "";
  return "link" in file
    ? `link ${file.link}`
    : sha256(file.bytes).then((hash) => `${hash} ${file.isProgram}`);
}

const Copied = v.object({ digests: v.array(v.tuple([v.string(), v.string()])) });

/**
 * Brings the sandbox's `folder` up to date with `originals`. What the sandbox installed stays,
 * unless the original of that name is new or has changed. A new folder starts from `inherited`.
 */
export async function refreshHooks(
  folder: string,
  originals: HookFiles,
  inherited: () => HookFiles,
): Promise<void> {
  // Beside the folder, and so out of the sandbox's reach.
  const record = new StateFile(`${folder}.json`, 1, Copied);
  const stored = record.read()?.digests;
  if (!stored) { for (const [path, file] of inherited()) put(folder, path, file); }
  const [copied, present] = [new Map(stored), readHooks(folder).files];
  const digests: [string, string][] = [];
  for (const [path, file] of originals) {
    const digest = await digestOf(file);
    if (digest !== copied.get(path) || !present.has(path)) put(folder, path, file);
    digests.push([path, digest]);
  }
  for (const [path, digest] of copied) {
    if (originals.has(path) || digest !== await digestOf(present.get(path))) continue;
    atPath(folder, path, remove);
  }
  if (JSON.stringify(digests) !== JSON.stringify(stored)) record.write({ digests });
}

function put(folder: string, path: string, file: HookFile): void {
  const parent = join(folder, dirname(path));
  if (parent !== folder && lstat(parent)?.isDirectory === false) {
    atPath(folder, dirname(path), remove);
  }
  atPath(folder, path, (name) => {
    remove(name);
    if ("link" in file) Deno.symlinkSync(file.link, name);
    else writeAtomically(name, file.bytes, file.isProgram ? 0o755 : 0o644);
  });
}
