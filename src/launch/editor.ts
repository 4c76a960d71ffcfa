// VS Code attached to the sandbox, which a session keeps up meanwhile.

import type { Sandbox } from "../backends/backend.ts";
import type { ProjectContext } from "../backends/select.ts";
import { Failure } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { MissingProgram, run } from "../host/process.ts";
import { lastLines } from "../host/text.ts";
import { execHelper } from "../session/attach.ts";

const EXTENSION = "ms-vscode-remote.remote-containers";
const CLOSED_MARK = "/tmp/.asylum-code-closed-";

// `code --wait` also returns when the window reloads, so the session lasts while the window's
// process in the sandbox does. The brackets keep the pattern from matching this script.
const SCRIPT = `until [ -e "${CLOSED_MARK}$ASYLUM_SESSION" ]; do sleep 0.5; done
while pgrep -f 'vscode-server.*[e]xtensionHost' >/dev/null; do sleep 2; done`;

export const UNTIL_EDITOR_CLOSES = ["sh", "-c", SCRIPT];

export async function requireEditor({ terminal }: Host): Promise<void> {
  if ((await vsCode(["--list-extensions"])).includes(EXTENSION)) return;
  // Not an error: under WSL, the list leaves out the extensions of the Windows side.
  terminal.warn(
    `VS Code needs Dev Containers to attach: \`code --install-extension ${EXTENSION}\`.`,
  );
}

/** Closing the window ends the session. Disposal throws if VS Code had failed by then. */
export function openEditor({ host, project }: ProjectContext, sandbox: Sandbox, session: string) {
  host.terminal.note(
    "The sandbox stays up until you close VS Code's window, or press Ctrl-C.\n" +
      "While it is attached, VS Code gives the sandbox a way to your git logins and your editor.",
  );
  const ended = new AbortController();
  const folder = `--folder-uri=${attachedFolder(sandbox.details.container, project.root)}`;
  const markClosed = { command: ["touch", CLOSED_MARK + session], cwd: "/", variables: {} };
  let failure: unknown;
  // Not awaited: after Ctrl-C or `asylum stop`, the window may stay open for a long time.
  vsCode(["--new-window", "--wait", folder], ended.signal)
    .catch((error) => failure = error)
    .then(() =>
      ended.signal.aborted ? undefined : execHelper(sandbox, markClosed, { quiet: true })
    );
  return {
    [Symbol.dispose]() {
      ended.abort();
      if (failure) throw failure;
    },
  };
}

/** The address under which the Dev Containers extension opens a folder in a running container. */
function attachedFolder(container: string, folder: string): string {
  const name = new TextEncoder().encode(container).toHex();
  const path = folder.split("/").map(encodeURIComponent).join("/");
  return `vscode-remote://attached-container+${name}${path}`;
}

async function vsCode(args: string[], signal?: AbortSignal): Promise<string> {
  const { ok, stdout, stderr } = await run("code", args, { signal }).catch((error) => {
    if (!(error instanceof MissingProgram)) throw error;
    throw new Failure(
      "VS Code's `code` command is not on PATH.",
      'Install VS Code and its Dev Containers extension. On macOS, also run "Shell Command: ' +
        "Install 'code' command in PATH\" in VS Code.",
    );
  });
  if (ok) return stdout;
  throw new Failure(
    `VS Code failed: ${lastLines(stderr, 6)}`,
    "Check that `code .` works, then try again.",
  );
}
