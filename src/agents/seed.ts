// Copies the user's own agent config into the sandboxes' folder, once.

import ignore from "ignore";
import * as v from "valibot";
import { list, lstat, makePrivateFolder, realPath, remove, stat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { abbreviateHome, basename, isWithin, join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import { formatBytes } from "../host/text.ts";
import type { Agent } from "./agent.ts";
import { agentFolder } from "./catalog.ts";

/** Settings are small. A larger file is history or a download under a name we do not know. */
const FILE_LIMIT = 32 * 1024 * 1024;
const NEVER_COPIED = [".git", ".DS_Store"];

/** The marker is outside the agent's folder, so the sandbox cannot delete it for a new copy. */
function seededFile(host: Host, agent: Agent) {
  return new StateFile(`${agentFolder(host, agent)}.seeded.json`, 1, v.object({}));
}

export function isSeeded(host: Host, agent: Agent): boolean {
  return lstat(seededFile(host, agent).path) !== undefined;
}

export async function seedConfig(host: Host, agent: Agent): Promise<void> {
  if (isSeeded(host, agent)) return;
  const folder = agentFolder(host, agent);
  using _lock = await lock(`${folder}.lock`);
  if (isSeeded(host, agent)) return;

  // Other sandboxes may be writing to the folder. Copying elsewhere and renaming each entry in
  // follows none of their links, and leaves no half-copied entry if we are interrupted.
  const staging = `${folder}.copying`;
  remove(staging);
  makePrivateFolder(staging);
  makePrivateFolder(folder);
  const source = agent.hostConfig(host);
  const copy = copier(host, agent);
  if (source.folder && stat(source.folder)?.isDirectory) copy(source.folder, staging, "", []);
  for (const file of source.files ?? []) copy(file, staging, basename(file), []);

  const entries = list(staging).filter(({ name }) => !lstat(join(folder, name)));
  for (const { name } of entries) Deno.renameSync(join(staging, name), join(folder, name));
  remove(staging);
  seededFile(host, agent).write({});
  if (entries.length === 0) return;
  host.terminal.note(
    `Copied your ${agent.name} settings to ${abbreviateHome(host.home, folder)}. ` +
      "From now on the two are separate.",
  );
}

/** Copies by content, since a link into a dotfiles repository leads nowhere in the sandbox. */
function copier(host: Host, agent: Agent) {
  const skipped = ignore({ allowRelativePaths: true }).add([...NEVER_COPIED, ...agent.notCopied]);
  const leaveOut = (path: string, why: string) =>
    host.terminal.warn(`${path} was not copied for ${agent.name}: ${why}.`);

  return function copy(source: string, staging: string, path: string, parents: string[]): void {
    if (path && skipped.ignores(path)) return;
    try {
      const real = realPath(source);
      if (!real || parents.includes(real) || isWithin(host.stateDir, real)) return;
      const entry = Deno.statSync(real);
      if (entry.isDirectory) {
        makePrivateFolder(join(staging, path));
        for (const { name } of list(real)) {
          copy(join(real, name), staging, join(path, name), [...parents, real]);
        }
      } else if (entry.size > FILE_LIMIT) leaveOut(source, `it is over ${formatBytes(FILE_LIMIT)}`);
      else if (entry.isFile) {
        // Dotfile managers make files read-only, but the agent must be able to save its settings.
        const mode = 0o600 | (entry.mode ?? 0) & 0o100;
        Deno.writeFileSync(join(staging, path), Deno.readFileSync(real), { mode });
      }
    } catch (error) {
      if (error instanceof Deno.errors.PermissionDenied) leaveOut(source, "it cannot be read");
      else if (!(error instanceof Deno.errors.FilesystemLoop)) throw error;
    }
  };
}
