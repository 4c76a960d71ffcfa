// The git settings that a sandbox gets: those that match IDENTITY or PORTABLE, and none that needs
// a program, a key or a password that exists only on the host.

import { formatGitConfig, type GitSetting } from "../../../git/config.ts";
import { listSettings } from "../../../git/run.ts";
import { readText } from "../../../host/files.ts";
import type { Host } from "../../../host/host.ts";
import { dirname, expandHome, join } from "../../../host/paths.ts";
import { HOOKS_CONFIG, standIns } from "../../../plan/mounts.ts";
import type { Plan } from "../../../plan/plan.ts";

const IDENTITY = /^(user|author|committer)\.(name|email)$/;
const PORTABLE = new RegExp(
  "^(" + [
    "(alias|advice|color|pull|rebase|rerere|status|fetch|log|stash|column|grep|blame)\\..+",
    "init\\.defaultbranch|commit\\.(verbose|cleanup)|tag\\.sort|help\\.autocorrect",
    "push\\.(default|autosetupremote|followtags)|branch\\.(sort|autosetup\\w+)",
    "merge\\.(ff|conflictstyle|log|autostash)|diff\\.(algorithm|colormoved|renames|\\w+prefix)",
    "core\\.(autocrlf|eol|safecrlf|whitespace|quotepath|commentchar|abbrev)",
    // URL rewrites, except those with a token in the address.
    "url\\.(ssh://git@|git@|https://)[^@]*\\.(push)?insteadof",
  ].join("|") + ")$",
);

/** Set over the repository's own config, which may ask for a signing key that is not inside. */
export const GIT_OVERRIDES: Record<string, string> = {
  GIT_CONFIG_PARAMETERS: "'commit.gpgsign=false' 'tag.gpgsign=false' 'push.gpgsign=false'",
};

/**
 * Git asks gh, which answers from its login or GH_TOKEN and is otherwise silent. Only for these
 * hosts, because gh would give GH_ENTERPRISE_TOKEN to any other.
 */
export const GITHUB_HELPER = ["github.com", "gist.github.com"]
  .map((host) => `[credential "https://${host}"]\n\thelper = !gh auth git-credential\n`).join("");

/** The contents of the sandbox's git config and of its global ignore file. */
export async function sandboxGitFiles(host: Host, folder: string, plan: Plan) {
  const [global, effective] = await Promise.all([
    listSettings(host, folder, ["--global"]),
    // In the project, so that `includeIf` picks the identity that the user has there.
    listSettings(host, folder),
  ]);
  const xdg = join(host.env.XDG_CONFIG_HOME || join(host.home, ".config"), "git/ignore");
  const ignoreFile = new Map(global).get("core.excludesfile") ?? xdg;
  return {
    config: formatGitConfig([
      ...portableSettings(global, effective, plan.user.name),
      ...hookSettings(plan),
    ]),
    ignore: ignoreFile === "/dev/null" ? "" : readText(expandHome(host.home, ignoreFile)) ?? "",
  };
}

/** Includes the sandbox's own `core.hooksPath`, in the project's repository and its worktrees. */
function hookSettings(plan: Plan): GitSetting[] {
  return standIns(plan, "hooks").flatMap(({ target }) => {
    // A section's name cannot hold a newline.
    const gitDir = dirname(target).replace(/[\\*?[]/g, "\\$&").replaceAll("\n", "?");
    return [gitDir, `${gitDir}/worktrees/*`].map((pattern): GitSetting => [
      `includeIf.gitdir:${pattern}.path`,
      join(target, HOOKS_CONFIG),
    ]);
  });
}

export function portableSettings(
  global: GitSetting[],
  effective: GitSetting[],
  user: string,
): GitSetting[] {
  return [
    ["user.name", user],
    ["user.email", `${user}@localhost`],
    ...[...global, ...effective].filter(([key]) => IDENTITY.test(key)),
    ...global.filter(([key]) => PORTABLE.test(key)),
  ];
}
