// Notices that a user needs once for a project, and not at every launch.

import * as v from "valibot";
import { attempt } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { checkoutOf, type Project } from "./identity.ts";

const Told = v.object({ topics: v.record(v.string(), v.string()) });

/**
 * Warns unless `text` is what was last said on `topic`. An empty text says nothing, and lets the
 * notice come again if its cause does. The text is stored, so it must hold no secret.
 */
export function tellOnce({ terminal }: Host, project: Project, topic: string, text: string): void {
  const { stateDir } = checkoutOf(project);
  const file = new StateFile(join(stateDir, "told.json"), 1, Told);
  const topics = file.read()?.topics ?? {};
  if ((topics[topic] ?? "") === text) return;
  if (text) terminal.warnOnce(text);
  // Only a launch makes the state folder, and a full disk must not stop one.
  if (lstat(stateDir)) attempt(() => file.write({ topics: { ...topics, [topic]: text } }));
}
