// Whether the user has turned down a launch's offer to log in.

import * as v from "valibot";
import { remove } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { join } from "../../host/paths.ts";
import { StateFile } from "../../host/state.ts";
import { loginProject } from "../../project/login-project.ts";

export function declinedFile(host: Host, account: string) {
  const { stateDir } = loginProject(host, account);
  return new StateFile(join(stateDir, "offer-refused.json"), 1, v.object({}));
}

export function forgetDeclined(host: Host, account: string): void {
  remove(declinedFile(host, account).path);
}
