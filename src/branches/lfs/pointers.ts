// What git holds in place of a Git LFS file: a few lines that name its content by hash and size.

import type { Outcome } from "../../host/process.ts";
import { lines } from "../checkout.ts";

export interface Pointer {
  oid: string;
  size: number;
}

/** A pointer, with one of the paths that it was committed under. */
export type LfsFile = Pointer & { path: string };

export type Git = (args: string[], options: { input: string | Uint8Array }) => Promise<Outcome>;

/** A pointer is smaller than this. */
export const POINTER_LIMIT = 1024;
const POINTER =
  /^version https:\/\/\S+\/spec\/v1\r?\n(?:ext-.*\r?\n)*oid sha256:([0-9a-f]{64})\r?\nsize (\d{1,15})\s*$/;

export function parsePointer(text: string): Pointer | undefined {
  const [, oid, size] = text.match(POINTER) ?? [];
  return oid && text.length < POINTER_LIMIT ? { oid, size: Number(size) } : undefined;
}

export function formatPointer({ oid, size }: Pointer): string {
  return `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${size}\n`;
}

/** The pointers in the commits that `revisions` name, each once. Like git-lfs, it goes by content. */
export async function filesIn(git: Git, revisions: string, options: string[] = []) {
  const list = ["rev-list", "--objects", "--missing=allow-any", "--ignore-missing", ...options];
  const listed = await git([...list, "--stdin"], { input: revisions });
  const format = "--batch-check=%(objecttype) %(objectsize) %(objectname) %(rest)";
  const small = lines(await git(["cat-file", "--buffer", format], { input: listed.bytes }))
    .flatMap((line) => {
      const [, size, id = "", path = ""] = line.match(/^blob (\d+) (\w+) (.*)/s) ?? [];
      return Number(size) < POINTER_LIMIT ? { id, path, size: Number(size) } : [];
    });
  const input = small.map(({ id }) => `${id}\n`).join("");
  const { bytes } = await git(["cat-file", "--buffer", "--batch=%(objectname)"], { input });
  const decoder = new TextDecoder();
  let end = -1;
  return small.flatMap(({ id, path, size }): LfsFile | [] => {
    // Each blob comes after a line with its id, and is followed by a newline.
    const start = end + id.length + 2;
    end = start + size;
    const pointer = parsePointer(decoder.decode(bytes.subarray(start, end)));
    return pointer && pointer.size > 0 ? { ...pointer, path } : [];
  });
}
