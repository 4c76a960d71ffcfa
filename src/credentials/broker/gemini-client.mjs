// @ts-check
// Google's token server wants the secret of Gemini's OAuth client, which ships in Gemini's own files.

import { existsSync } from "node:fs";
import { readdir, readFile, realpath } from "node:fs/promises";
import { dirname } from "node:path";
import { Refusal } from "./refusal.mjs";

/** `program` is the installed `gemini`. @type {(program: string, clientId: string) => Promise<string>} */
export async function geminiClientSecret(program, clientId) {
  const folder = existsSync(program) && dirname(await realpath(program));
  for (const name of folder ? await readdir(folder) : []) {
    if (!name.endsWith(".js")) continue;
    const code = await readFile(`${folder}/${name}`);
    const at = code.indexOf(clientId);
    const after = at < 0 ? "" : code.toString("utf8", at, at + 1000);
    const secret = after.match(/CLIENT_SECRET\s*=\s*["']([\w-]+)["']/)?.[1];
    if (secret) return secret;
  }
  throw new Refusal(
    403,
    "The image's Gemini has an OAuth client that this asylum does not know. " +
      "Run `asylum self-update`, or set GEMINI_API_KEY.",
  );
}
