import { requireEditor } from "../launch/editor.ts";
import { launch } from "../launch/launch.ts";
import type { Command } from "./command.ts";

export const run: Command = async ({ flags }, host) => {
  if (!flags.dryRun) await requireEditor(host);
  return await launch(host, flags, { mode: "code" });
};
