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

/** Exists from when Codex's conversations are carried until Codex has been told of them. */
export function unindexedFile({ stateDir }: Project) {
  const schema = v.object({ folders: v.array(v.string()) });
  return new StateFile(join(stateDir, "codex-unindexed.json"), 1, schema);
}

/**
 * For each launch, under the project's lock. `mode` is that of the running sandbox. Returns whether
 * Codex has yet to be told of some.
 */
export async function carryConversations(
  host: Host,
  project: Project,
  mode: CredentialMode,
): Promise<boolean> {
  const file = placesFile(host);
  if (mode === "inside" && !lstat(file.path)) return false;
  const note = (place: string) => update(host, (places) => ({ ...places, [project.root]: place }));
  const unindexed = unindexedFile(project);
  if ((file.read()?.projects[project.root] ?? "inside") !== mode) {
    await host.terminal.warnOnError(async () => {
      // So that the next launch finishes the work, whichever its mode.
      await note(BOTH);
      const { carry } = await import("./carry.ts");
      const { isComplete, codexFolders: folders } = await carry(host, project.root, mode);
      if (folders.length > 0) unindexed.write({ folders });
      if (isComplete) await note(mode);
    }, "The agents' conversations were not carried over.");
  }
  return lstat(unindexed.path) !== undefined;
}

/** A project that has moved may have been launched at its new path too, and in the other mode. */
export async function moveWhereabouts(host: Host, moved: (path: string) => string): Promise<void> {
  if (!lstat(placesFile(host).path)) return;
  await update(host, (places) => {
    const brokered = Object.keys(places).filter((root) => places[root] !== "inside");
    return { ...places, ...Object.fromEntries(brokered.map((root) => [moved(root), BOTH])) };
  });
}
