// Offers a project that was moved the state that it had before.

import type { Flags } from "../../cli/args.ts";
import { list, lstat } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { isLocked, tryLock } from "../../host/locks.ts";
import { abbreviateHome, join } from "../../host/paths.ts";
import { confirm } from "../../host/prompts.ts";
import { printableLine } from "../../host/text.ts";
import { folderFile, noteFolder } from "../../project/folder.ts";
import { type Project, projectAt } from "../../project/identity.ts";
import { listBranches } from "../manage.ts";
import { adopt } from "./adopt.ts";
import { earlierStates } from "./recognise.ts";

/** Returns the project with the state that it is to use. */
export async function offerOldState(
  host: Host,
  project: Project,
  flags: Flags & { create: boolean },
): Promise<Project> {
  const { terminal } = host;
  const earlier = await earlierStates(host, project);
  const [old] = earlier;
  if (!old) {
    // The state on offer has been removed since.
    if (folderFile(project.stateDir).read()?.hasOffer && !flags.dryRun) noteFolder(project, false);
    return project;
  }
  const news =
    `This project was at ${printableLine(abbreviateHome(host.home, old.root))}, and its ` +
    "checkpoints, branch sandboxes, services' data and conversations are still kept for that path.";
  const later = (advice: string) => (terminal.note(`${news}\n${advice}`), project);
  const accept = "`asylum status --yes` adopts them";
  if (flags.dryRun) return later(`${accept}.`);
  // A launch here must not end the offer.
  if (flags.create) noteFolder(project, true);

  const all = [
    old,
    project,
    ...await listBranches(host, old),
    ...await listBranches(host, project),
  ];
  const whenStopped = (busy: Project) =>
    later(`A sandbox is still up. After \`asylum stop ${busy.id}\`, ${accept}.`);
  const running = all.find(isUp);
  if (running) return whenStopped(running);
  if (!flags.yes) {
    if (!terminal.canPrompt) return later(`${accept}, now or later.`);
    terminal.note(news);
    if (!await confirm(terminal, "Adopt them?", true)) {
      turnDown(earlier);
      noteFolder(project, false);
      terminal.note(`Not asking again. \`asylum rm ${old.id}\` deletes them.`);
      return project;
    }
  }

  using held = new DisposableStack();
  for (const each of all) {
    const lock = held.use(tryLock(join(host.stateDir, "locks", `${each.id}.lock`)));
    if (!lock || isUp(each)) return whenStopped(each);
  }
  // Another terminal may have answered meanwhile.
  if ((await projectAt(host, project.root)).id === project.id && lstat(old.stateDir)) {
    await adopt(host, old, project);
    turnDown(earlier.slice(1));
  }
  return await projectAt(host, project.root);
}

function turnDown(states: Project[]): void {
  for (const { root, stateDir } of states) folderFile(stateDir).write({ root });
}

/** As in session/teardown.ts, which is a layer above, and whose lock is the one taken here. */
function isUp({ stateDir }: Project): boolean {
  const sessions = join(stateDir, "sessions");
  return lstat(join(stateDir, "sandbox.json")) !== undefined ||
    list(sessions).some(({ name }) => name.endsWith(".lock") && isLocked(join(sessions, name)));
}
