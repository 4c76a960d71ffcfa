// The read-only folder through which a sandbox gets its scripts and settings. They are not in the
// image, so that a new asylum needs no new image.

import { BUILT_IN_AGENTS } from "../../../agents/catalog.ts";
import { BRIDGE_FILES, BRIDGE_PROGRAMS } from "../../../bridge/programs.ts";
import { list, readText, writeReadable } from "../../../host/files.ts";
import type { Host } from "../../../host/host.ts";
import { isWithin, join } from "../../../host/paths.ts";
import { systemZone } from "../../../host/time-zone.ts";
import { proxySystemFiles } from "../../../network/policy.ts";
import type { Plan } from "../../../plan/plan.ts";
import { checkoutOf } from "../../../project/identity.ts";
import type { StartContext } from "../context.ts";
import { GUEST } from "../names.ts";
import { sandboxRelays } from "../proxy/relays.ts";
import { partPath } from "../sandbox-folder.ts";
import { checkScript } from "./checks.ts";
import { GITHUB_HELPER, sandboxGitFiles } from "./git-config.ts";
import { gitWrapperFiles } from "./git-wrapper.ts";
import { LFS_CONFIG, LFS_FILES } from "./lfs.ts";
import { agentNote } from "./note.ts";
import diagnose from "./diagnose.sh" with { type: "text" };
import enter from "./enter.sh" with { type: "text" };
import init from "./init.sh" with { type: "text" };
import locale from "./locale.sh" with { type: "text" };
import relay from "./relay.sh" with { type: "text" };
import setup from "./setup.sh" with { type: "text" };
import signal from "./signal.sh" with { type: "text" };

export const DIRENV_APPROVALS = ".local/share/direnv/allow";

export interface GuestContents {
  /** By their path in the home folder. */
  homeFiles: Record<string, string>;
  /** Which of the project's versions the image lacks. */
  unmet: string[];
  /** Whether the user can write the project on the host. */
  isWritable: boolean;
}

export function writeGuestFiles(context: StartContext, contents: GuestContents): void {
  const { homeFiles, unmet, isWritable } = contents;
  const { host, project, plan, config, saved } = context;
  const sandbox = {
    home: plan.user.home,
    root: plan.root,
    note: agentNote(plan, config, unmet),
    maySetTitle: plan.agentSetsTitle,
  };
  const etc: Record<string, string> = Object.assign(
    systemFiles(plan),
    proxySystemFiles(plan),
    BRIDGE_FILES,
    ...BUILT_IN_AGENTS.map((agent) => agent.systemFiles?.(sandbox)),
  );
  const folder = partPath(project, saved.container, "guest");
  writeReadable(folder, {
    "init.sh": init,
    "setup.sh": setup,
    "check.sh": checkScript(plan, isWritable),
    "enter.sh": enter,
    "locale.sh": locale,
    "signal.sh": signal,
    "diagnose.sh": diagnose,
    "relay.sh": relay,
    ...LFS_FILES,
    ...below("bin", BRIDGE_PROGRAMS),
    relays: sandboxRelays(plan),
    ...below("etc", etc),
    ...below("home", homeFiles),
    ...gitWrapperFiles(plan),
    ...direnvApprovals(host, plan.root),
  });
  writeZone(folder);
}

function below(folder: string, files: Record<string, string>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(files).map(([path, text]) => [join(folder, path), text]),
  );
}

/** It becomes the system's zone inside. As TZ it would beat a TZ in the project's env files. */
function writeZone(folder: string): void {
  const zone = systemZone();
  if (!zone || /^(Etc\/)?UTC$/.test(zone.name ?? "")) return;
  writeReadable(folder, { "zone/name": `${zone.name ?? ""}\n`, "zone/rules": "" });
  Deno.writeFileSync(join(folder, "zone/rules"), zone.rules);
}

/** Apart from the rest, because it takes two git calls and can overlap the container's start. */
export async function writeGuestGitFiles(context: StartContext): Promise<void> {
  const { host, project, plan, saved } = context;
  const { config, ignore } = await sandboxGitFiles(host, checkoutOf(project).root, plan);
  // `git add -A` would stop at a file that it cannot read.
  const ignored = [ignore, ...plan.hide, ""].join("\n");
  const folder = partPath(project, saved.container, "guest");
  writeReadable(folder, { gitconfig: config, gitignore: ignored });
}

function systemFiles({ user }: Plan): Record<string, string> {
  return {
    "sudoers.d/asylum-user": [
      "Defaults !fqdn",
      'Defaults env_keep += "ASYLUM ASYLUM_SESSION ASYLUM_BRIDGE *_proxy *_PROXY"',
      `#${user.uid} ALL=(ALL:ALL) NOPASSWD: ALL\n`,
    ].join("\n"),
    gitconfig: `[safe]\n\tdirectory = *\n[core]\n\texcludesFile = ${GUEST}/gitignore\n` +
      `[include]\n\tpath = ${GUEST}/gitconfig\n${LFS_CONFIG}${GITHUB_HELPER}`,
    // ~/.ssh is read-only, so hosts met here are remembered in the project's cache.
    "ssh/ssh_config.d/asylum.conf": "StrictHostKeyChecking accept-new\n" +
      "UserKnownHostsFile ~/.cache/ssh_known_hosts ~/.ssh/known_hosts\n",
  };
}

/** Copies, so that `direnv allow` inside approves nothing on the host. Each names its .envrc. */
function direnvApprovals({ env, home }: Host, root: string): Record<string, string> {
  const folder = join(env.XDG_DATA_HOME || join(home, ".local/share"), "direnv/allow");
  return Object.fromEntries(
    list(folder).filter(({ isFile }) => isFile)
      .map(({ name }) => [`direnv/${name}`, readText(join(folder, name)) ?? ""] as const)
      .filter(([, envrc]) => isWithin(root, envrc.trim())),
  );
}
