// For `doctor`: whether `/ide` would find an editor.

import { type Finding, ok, warn } from "../../host/finding.ts";
import type { Host } from "../../host/host.ts";
import { printableLine } from "../../host/text.ts";
import { lockFolders, windowFinder } from "./windows.ts";

export async function checkEditor(
  host: Pick<Host, "home" | "env">,
  root: string,
): Promise<Finding[]> {
  const folders = lockFolders(host, [root]);
  const [window] = await windowFinder(folders, root, host.env.CLAUDE_CODE_SSE_PORT)();
  if (window) return [ok("host.ide", `${printableLine(window.name)} has this project open.`)];
  return [warn(
    "host.ide",
    "No editor window has this project open.",
    `Open ${printableLine(root)} in an editor that has Claude Code's extension.`,
  )];
}
