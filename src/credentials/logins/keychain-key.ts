// Gemini derives the key of its keychain file from the names of the machine and the user.

import * as v from "valibot";
import type { Host } from "../../host/host.ts";
import { join } from "../../host/paths.ts";
import { StateFile } from "../../host/state.ts";
import { userName } from "../../host/user-name.ts";
import { HOSTNAME } from "../../plan/plan.ts";
import { decrypt } from "../broker/gemini-keychain.mjs";
import { brokerState } from "../folders.ts";

/** The key that opens `text`. Deriving one is slow by design, so a launch `remembers` it. */
export async function keychainKey(
  host: Host,
  text: string,
  remembers: boolean,
): Promise<string | undefined> {
  const schema = v.object({ keys: v.record(v.string(), v.string()) });
  const cache = new StateFile(join(brokerState(host), "gemini-keys.json"), 1, schema);
  const keys = cache.read()?.keys ?? {};
  // Under a rootless engine, the user is the sandbox's root.
  for (const user of [userName(host), "root"]) {
    const salt = `${HOSTNAME}-${user}-gemini-cli`;
    if (!keys[salt]) {
      const { scryptSync } = await import("node:crypto");
      keys[salt] = scryptSync("gemini-cli-oauth", salt, 32).toString("hex");
      if (remembers) cache.write({ keys });
    }
    if (await decrypt(text, keys[salt])) return keys[salt];
  }
  return undefined;
}
