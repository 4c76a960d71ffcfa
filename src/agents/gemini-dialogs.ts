// Answers the dialogs of Gemini's that no setting can, in the files where it notes the answers.

import { attempt } from "../host/errors.ts";
import { writeAtomically } from "../host/files.ts";
import { sha256 } from "../host/hash.ts";
import { join } from "../host/paths.ts";
import { atPath, entriesOf } from "../project/hostile-folder.ts";
import { type AgentStart, isRecord, pick, readAgentFile, readAgentJson } from "./agent.ts";

const SUBAGENTS = ".gemini/agents";

export async function answerDialogs({ folder, cwd, hasTerminal }: AgentStart): Promise<void> {
  if (!hasTerminal) return;
  // In VS Code's terminal it offers to change key bindings, which are out of its reach.
  note(folder, "state.json", "terminalSetupPromptShown", true);
  const hashes = await subagentHashes(cwd);
  if (hashes.size > 0) note(folder, "acknowledgments/agents.json", cwd, Object.fromEntries(hashes));
}

/** It asks about each of a project's subagents until it has that one's hash. */
async function subagentHashes(cwd: string): Promise<Map<string, string>> {
  const hashes = new Map<string, string>();
  for (const file of attempt(() => entriesOf(join(cwd, SUBAGENTS))) ?? []) {
    if (!file.isFile || !file.name.endsWith(".md")) continue;
    const text = readAgentFile(cwd, join(SUBAGENTS, file.name)) ?? "";
    const name = text.match(/^name:\s*["']?([\w-]+)/m)?.[1];
    if (name) hashes.set(name, await sha256(text));
  }
  return hashes;
}

function note(folder: string, file: string, key: string, value: unknown): void {
  const stored = readAgentJson(folder, file);
  if (JSON.stringify(pick(stored, key)) === JSON.stringify(value)) return;
  const text = JSON.stringify({ ...isRecord(stored) && stored, [key]: value }, null, 2);
  // If the sandbox has put something in the way, Gemini asks.
  attempt(() => atPath(folder, file, (name) => writeAtomically(name, text)));
}
