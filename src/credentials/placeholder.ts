// What a sandbox holds in the place of a token.

import * as v from "valibot";
import { sha256 } from "../host/hash.ts";
import type { Host } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";

/** Tools tell a token's kind by these. Nothing else of a token is kept. */
const KNOWN_PREFIX =
  /^(sk-ant-[a-z]{3,5}\d\d-|sk-(proj-|svcacct-|admin-)?|AIza|AQ\.|ya29\.|1\/\/|rt_|gh[pousr]_|github_pat_|npm_|glpat-|hf_|pypi-|xox[a-z]-)/;

/** So that whoever finds one knows what it is. */
const MARK = "asylumPlaceholder";
const FEWEST_DIGITS = 16;

/**
 * Gives a placeholder of the kind and length of `token`. The same `identity` gives the same one, since
 * agents remember which key was approved. It is the token itself, unless that changes with time.
 */
export type Placeholders = (token: string, identity?: string) => Promise<string>;

export function placeholdersWith(salt: string): Placeholders {
  return async (token, identity = token) => {
    const prefix = token.match(KNOWN_PREFIX)?.[0] ?? "";
    const length = Math.max(token.length - prefix.length - MARK.length, FEWEST_DIGITS);
    return prefix + MARK + "".padEnd(length, await sha256(salt + identity));
  };
}

export function isPlaceholder(text: string): boolean {
  return text.includes(MARK);
}

/** The salt stays on the host, so that a short token cannot be guessed from its placeholder. */
export async function placeholdersOf({ stateDir }: Pick<Host, "stateDir">): Promise<Placeholders> {
  const file = new StateFile(
    join(stateDir, "placeholders.json"),
    1,
    v.object({ salt: v.string() }),
  );
  using _lock = await lock(join(stateDir, "locks/placeholders.lock"));
  const stored = file.read();
  const salt = stored?.salt ?? crypto.getRandomValues(new Uint8Array(32)).toHex();
  if (!stored) file.write({ salt });
  return placeholdersWith(salt);
}
