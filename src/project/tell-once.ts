// Notices that a user needs once, and not at every launch.

import * as v from "valibot";
import { attempt } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { checkoutOf, type Project } from "./identity.ts";

/** For each topic, what each listener was last told. */
const Told = v.object({ topics: v.record(v.string(), v.record(v.string(), v.string())) });

/**
 * Warns unless `text` is what the checkout or one of its branch sandboxes was last told on `topic`.
 * An empty text says nothing, and lets the notice come again if its cause does. The text is stored,
 * so it must hold no secret.
 */
export function tellOnce(host: Host, project: Project, topic: string, text: string): void {
  tell(host, checkoutOf(project).stateDir, project.id, topic, text);
}

/** The same, but once for all projects. */
export function tellUserOnce(host: Host, topic: string, text: string): void {
  tell(host, host.stateDir, "user", topic, text);
}

function tell(host: Host, folder: string, listener: string, topic: string, text: string): void {
  const file = new StateFile(join(folder, "told.json"), 1, Told);
  const topics = file.read()?.topics ?? {};
  const told = topics[topic] ?? {};
  if ((told[listener] ?? "") === text) return;
  if (text && !Object.values(told).includes(text)) host.terminal.warnOnce(text);
  // A full disk must not stop a launch.
  attempt(() => file.write({ topics: { ...topics, [topic]: { ...told, [listener]: text } } }));
}
