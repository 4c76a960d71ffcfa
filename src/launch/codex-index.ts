// Codex chooses the last conversation from a database, and looks on disk only if that has none. So
// after a change of mode it would resume an older one, unless it is made to look.

import { unindexedFile } from "../agents/whereabouts.ts";
import { remove } from "../host/files.ts";
import { execHelper } from "../session/attach.ts";
import script from "./codex-index.mjs" with { type: "text" };
import type { SandboxHandle } from "./run.ts";

export async function updateCodexIndex({ host, project, sandbox, variables }: SandboxHandle) {
  const file = unindexedFile(project);
  const folders = file.read()?.folders ?? [];
  // Not the project's Node, which may be much older.
  const command = ["/usr/local/bin/node", "--input-type=module", "-e", script, ...folders];
  const { code } = await execHelper(sandbox, { command, cwd: "/", variables }, { quiet: true });
  remove(file.path);
  if (code === 0) return;
  host.terminal.warn(
    "Codex did not take up the conversations that were carried over, and may resume an older one.\n" +
      "`asylum -a codex -- resume ID` opens one by the id in its file's name, in ~/.codex/sessions inside.",
  );
}
