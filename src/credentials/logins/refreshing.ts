// A broker that is removed in the middle of a refresh loses the new token, and with it the login.

import { attempt } from "../../host/errors.ts";
import { lstat } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { join } from "../../host/paths.ts";
import { sleep } from "../../host/process.ts";
import { FORMATS, replacementOf } from "../broker/login-formats.mjs";
import { PROVIDERS } from "../broker/oauth.mjs";
import { brokerFolders } from "../folders.ts";

/** A file that is older is a killed broker's. */
const LONGEST_REFRESH_MS = 35_000;
const LONGEST_WAIT_MS = 10_000;

/** Goes by the file that a refresh prepares, since a lock in a virtual machine does not show here. */
export async function refreshesFinished(host: Pick<Host, "stateDir">): Promise<void> {
  const folders = brokerFolders(host);
  const signs = Object.keys(PROVIDERS).map((id) => FORMATS[id]!)
    .map(({ account, file }) => replacementOf(join(folders[account]!, file)));
  const isRecent = (path: string) =>
    Math.abs(Date.now() - Number(attempt(() => lstat(path))?.mtime ?? 0)) < LONGEST_REFRESH_MS;
  const deadline = Date.now() + LONGEST_WAIT_MS;
  while (signs.some(isRecent) && Date.now() < deadline) await sleep(50);
}
