// Git config as text. Git itself does the parsing, so that both see the same settings.

import { formatGitConfig, type GitSetting, parseGitConfig } from "../git/config.ts";
import { tryGit } from "../git/run.ts";
import { Failure } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { lastLines } from "../host/text.ts";

/** Follows no include. Undefined if git rejects the text. */
export async function parseConfig(host: Host, text: string): Promise<GitSetting[] | undefined> {
  if (text === "") return [];
  const outcome = await tryGit(host, ["config", "--file=-", "--no-includes", "--list", "-z"], {
    input: text,
    cwd: "/",
    env: { LC_ALL: "C", GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" },
  });
  if (outcome.ok) return parseGitConfig(outcome.stdout);
  if (outcome.stderr.includes("bad config line")) return undefined;
  throw new Failure(`git failed: ${lastLines(outcome.stderr, 1)}`, "Repair the host's git.");
}

const identity = (setting: GitSetting) => setting.join("\n");

/** The settings in `now` that are not in `before`. */
export function additions(before: GitSetting[], now: GitSetting[]): GitSetting[] {
  const known = new Set(before.map(identity));
  return now.filter((setting) => !known.has(identity(setting)));
}

/**
 * The config `now` without `offending`, and with the values that those replaced. It builds on the
 * earlier text where it can, to keep the user's comments and layout.
 */
export function withoutSettings(
  earlier: { text: string; settings: GitSetting[] },
  now: GitSetting[],
  offending: GitSetting[],
): string {
  const rest = additions(offending, now);
  const keys = new Set(offending.map(([key]) => key));
  const replaced = additions(rest, earlier.settings.filter(([key]) => keys.has(key)));
  const wanted = [...rest, ...replaced];
  if (additions(wanted, earlier.settings).length > 0) return formatGitConfig(wanted);
  const added = formatGitConfig(additions(earlier.settings, wanted));
  if (!added || !earlier.text) return earlier.text + added;
  // After a blank line, in case the earlier text ends in the middle of a line.
  return `${earlier.text.replace(/\n?$/, "\n\n")}${added}`;
}
