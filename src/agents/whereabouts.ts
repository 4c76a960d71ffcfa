// Notes which projects have their conversations in the brokered folders, and has them follow the mode.
// The note is not in a project's own state, since conversations outlast `asylum rm`.

import * as v from "valibot";
import type { CredentialMode } from "../config/settings.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";
import { configHome } from "./catalog.ts";

/** By each project's root. One that is not named has them inside. */
type Places = Record<string, string>;
const BOTH = "both";

function placesFile(host: Host) {
  const schema = v.object({ projects: v.record(v.string(), v.string()) });
  return new StateFile(join(configHome(host, "outside"), "conversations.json"), 1, schema);
}

async function update(host: Host, change: (places: Places) => Places): Promise<void> {
  const file = placesFile(host);
  using _lock = await lock(`${file.path}.lock`);
  file.write({ projects: change(file.read()?.projects ?? {}) });
}

/** For each launch, under the project's lock. `mode` is that of the running sandbox. */
export async function carryConversations(
  host: Host,
  project: Project,
  mode: CredentialMode,
): Promise<void> {
  const file = placesFile(host);
  if (mode === "inside" && !lstat(file.path)) return;
  const places = file.read()?.projects;
  if (places && (places[project.root] ?? "inside") === mode) return;
  const note = (place: string) => update(host, (places) => ({ ...places, [project.root]: place }));
  await host.terminal.warnOnError(async () => {
    // So that the next launch finishes the work, whichever its mode.
    await note(BOTH);
    const { carry } = await import("./carry.ts");
    if (await carry(host, project.root, mode)) await note(mode);
  }, "The agents' conversations were not carried over.");
}

/** A project that has moved may have been launched at its new path too, and in the other mode. */
export async function moveWhereabouts(host: Host, moved: (path: string) => string): Promise<void> {
  if (!lstat(placesFile(host).path)) return;
  await update(host, (places) => {
    const brokered = Object.keys(places).filter((root) => places[root] !== "inside");
    return { ...places, ...Object.fromEntries(brokered.map((root) => [moved(root), BOTH])) };
  });
}
