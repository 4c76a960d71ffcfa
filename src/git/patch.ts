// Shows the difference between two trees: as a patch in a pipe, and made safe on a terminal.

import type { Host } from "../host/host.ts";
import { feed, SHELL, spawn } from "../host/process.ts";
import { onSignals } from "../host/signals.ts";
import type { Style, Terminal } from "../host/terminal.ts";
import { printable } from "../host/text.ts";
import type { Repository } from "./repository.ts";

interface PatchRequest {
  /** What `git diff-tree` takes to name the two sides. */
  trees: string[];
  paths: string[];
  stat?: boolean;
}

export async function makePatch(
  repository: Repository,
  { trees, paths, stat }: PatchRequest,
): Promise<Uint8Array> {
  const isShown = repository.host.terminal.isTerminal("stdout");
  const width = isShown ? Deno.consoleSize().columns || 80 : 80;
  // No renames in a pipe: `git apply` refuses some of them, such as a link's that a folder replaces.
  const patch = isShown ? ["-M", "-p"] : ["-p", "--binary"];
  const form = stat ? ["-M", `--stat=${width}`, "--compact-summary"] : patch;
  const names = ["-c", `core.quotePath=${!isShown && !stat}`];
  const args = [...names, "diff-tree", "-r", ...form, ...trees, "--", ...paths];
  return (await repository.git(args)).bytes;
}

export async function showPatch(host: Host, patch: Uint8Array, { stat = false }): Promise<void> {
  const { terminal } = host;
  if (!stat && !terminal.isTerminal("stdout")) return terminal.write("stdout", patch);
  const text = new TextDecoder().decode(patch);
  if (stat) return terminal.print(text.trimEnd());
  await page(host, paintPatch(terminal, text));
}

/** Git's own colours could not be told from escape codes in the files, so we add ours. */
export function paintPatch(terminal: Terminal, patch: string): string {
  let isInHunk = false;
  return patch.replace(/\n$/, "").split("\n").map((line) => {
    if (line.startsWith("diff --git ")) isInHunk = false;
    else if (line.startsWith("@@")) isInHunk = true;
    const style = isInHunk ? HUNK_STYLES[line[0] ?? ""] : "bold";
    const shown = line.replace(/\r$/, "^M");
    return `${style ? terminal.paint("stdout", style, shown) : printable(shown)}\n`;
  }).join("");
}

const HUNK_STYLES: Record<string, Style> = { "+": "green", "-": "red", "@": "cyan", "\\": "dim" };

/** The user's pager is a shell command, as it is for git. */
async function page({ env, terminal }: Host, text: string): Promise<void> {
  const pager = env.GIT_PAGER ?? env.PAGER ??
    "if command -v less >/dev/null; then less; else cat; fi";
  if (pager === "" || !terminal.isCapable("stdout")) return terminal.write("stdout", text);
  // Leave Ctrl-C to the pager. If asylum exited, the shell and the pager would share the terminal.
  using _ignored = onSignals(["SIGINT"], () => {});
  const LESS = env.LESS === undefined ? "FRX" : `-R ${env.LESS}`;
  const child = spawn(SHELL, ["-c", pager], { stdin: "piped", env: { LESS } });
  const [{ code }] = await Promise.all([child.status, feed(child, text)]);
  if (code === 126 || code === 127) terminal.write("stdout", text);
}
