// Tools and their versions, from the spellings that people use to the one that a build takes:
// a prefix like `22.3`, a minimum like `>=1.24`, `any`, `system`, or a word for mise like `nightly`.

import { invalid } from "../mistakes.ts";
import { checked, FORMS } from "./names.ts";

/** Whatever the image's package sources have. */
export const ANY = "any";
/** Whatever the image has already, which may be nothing. */
export const SYSTEM = "system";

const ALIASES = new Map([["nodejs", "node"], ["golang", "go"]]);

/** Node's long-term releases are named in alphabetical order, from 4 on, in steps of two. */
const NODE_RELEASES = [
  ...["argon", "boron", "carbon", "dubnium", "erbium", "fermium", "gallium", "hydrogen", "iron"],
  ...["jod", "krypton", "lithium"],
];

/** No `:` or `/`, with which mise and npm would take a version for an address or a path. */
const VERSION = /^(>=\d+(\.\d+)*|[A-Za-z0-9][\w.+-]{0,79})$/;

export function parseTool(text: string): string {
  const name = text.replace(/^core:|^asdf:(?=java$)/i, "");
  const lower = name.includes(":") ? name : name.toLowerCase();
  return checked(ALIASES.get(lower) ?? lower, FORMS.tool);
}

/** A name like `npm:left-pad` or `github:owner/repo` chooses the code, and not only its version. */
export function namesSource(tool: string): boolean {
  return tool.includes(":");
}

/** In order. No two tools spell different things alike, so none of these needs to know the tool. */
const SPELLINGS: [RegExp, string][] = [
  [/^prefix:/, ""],
  [/^(v|=+ *v?|go|c?python[-@]?)(?=\d)/i, ""],
  [/^>= *v?/, ">="],
  [/^\^(\d+)(\.[\dx*]+)*$/, "$1"],
  [/^~(\d+(\.\d+)?)(\.[\dx*]+)?$/, "$1"],
  [/(\.[x*])+$/i, ""],
  [/^\*$/, ANY],
  [/^(lts[/-](\*|latest)|--lts)$/i, "lts"],
  [/^(node|current)$/i, "latest"],
  // pyenv names an environment `3.12.1/envs/shop`.
  [/\/envs\/.*/, ""],
  // The platform in Rust's `1.85-aarch64-apple-darwin` is the host's.
  [/-(x86_64|aarch64|i686)-.*/, ""],
];

export function parseVersion(text: string): string {
  const version = SPELLINGS.reduce((sofar, [from, to]) => sofar.replace(from, to), text);
  const word = version.toLowerCase();
  const release = NODE_RELEASES.indexOf(word.replace(/^lts[/-]/, ""));
  if (release >= 0) return `${4 + 2 * release}`;
  if ([ANY, SYSTEM, "latest", "stable", "lts"].includes(word)) return word;
  if (VERSION.test(version)) return version;
  throw invalid(text, "a version", 'Write it like 22, 3.11.9, ">=1.24" or latest.');
}
