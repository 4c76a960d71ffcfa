// The hooks that the user or the project gives an agent. All three agents write them in one shape.

import { parseJson } from "../host/state.ts";
import { type Agent, isRecord, pick, readAgentFile } from "./agent.ts";

/** In the agent's config folder, and in the project's folder that is named like it. */
const FILES: Record<string, { own: string[]; project: string[] }> = {
  claude: { own: ["settings.json"], project: ["settings.json", "settings.local.json"] },
  gemini: { own: ["settings.json"], project: ["settings.json"] },
  codex: { own: ["hooks.json", "config.toml"], project: ["hooks.json", "config.toml"] },
};

const MOST_HOOKS = 200;

export interface UserHook {
  event: string;
  /** A line for a shell. */
  command: string;
}

/** `folders` hold its config, and `root` is the project. The sandbox can write both. */
export async function userHooks(
  agent: Agent,
  folders: string[],
  root: string,
): Promise<UserHook[]> {
  const { own = [], project = [] } = Object.hasOwn(FILES, agent.name) ? FILES[agent.name]! : {};
  const settings = await Promise.all([
    ...folders.flatMap((folder) => own.map((name) => settingsIn(folder, name))),
    ...project.map((name) => settingsIn(root, `.${agent.name}/${name}`)),
  ]);
  // The last file that sets Claude's or Gemini's switch decides.
  const isOff = settings.map((data) => {
    const enabled = pick(data, "hooksConfig", "enabled");
    return pick(data, "disableAllHooks") ?? (enabled === undefined ? undefined : !enabled);
  }).findLast((value) => value !== undefined);
  return isOff ? [] : settings.flatMap(hooksIn).slice(0, MOST_HOOKS);
}

async function settingsIn(folder: string, path: string): Promise<unknown> {
  const text = readAgentFile(folder, path) ?? "";
  if (!/hooks/i.test(text)) return undefined;
  if (path.endsWith(".json")) return parseJson(text);
  return (await import("../config/formats/toml.ts")).tomlData(text);
}

function hooksIn(settings: unknown): UserHook[] {
  const events = pick(settings, "hooks");
  return Object.entries(isRecord(events) ? events : {}).flatMap(([event, groups]) =>
    [groups].flat().flatMap((group) => pick(group, "hooks")).flatMap((hook) => {
      const command = pick(hook, "command");
      return typeof command === "string" ? { event, command } : [];
    })
  );
}
