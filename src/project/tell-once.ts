// Notices that a user needs once, and not at every launch.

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
export function tellOnce(host: Host, project: Project, topic: string, text: string): void {
  const { stateDir } = checkoutOf(project);
  // Only a launch makes the state folder.
  tell(host, stateDir, topic, text, () => lstat(stateDir) !== undefined);
}

/** The same, but once for all projects. */
export function tellUserOnce(host: Host, topic: string, text: string): void {
  tell(host, host.stateDir, topic, text, () => true);
}

function tell(host: Host, folder: string, topic: string, text: string, mayWrite: () => boolean) {
  const file = new StateFile(join(folder, "told.json"), 1, Told);
  const topics = file.read()?.topics ?? {};
  if ((topics[topic] ?? "") === text) return;
  if (text) host.terminal.warnOnce(text);
  // A full disk must not stop a launch.
  if (mayWrite()) attempt(() => file.write({ topics: { ...topics, [topic]: text } }));
}
