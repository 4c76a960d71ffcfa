// From the settings of all layers to one `Config`. Pure.

import { UsageError } from "../host/errors.ts";
import { isFromProject, keyOf, placeOf, type Setting } from "./layers.ts";
import { quote } from "./mistakes.ts";
import { type Config, defaultConfig, type Port, TOOLCHAINS, type Volume } from "./settings.ts";
import { BUILT_IN_AGENT_NAMES } from "./values/names.ts";

/** The settings that are in force, given those of all layers, lowest first. */
export function merge(settings: Setting[]): Setting[] {
  const merged = new Map<string, Setting>();
  for (const setting of settings) {
    const slot = slotOf(setting);
    const earlier = merged.get(slot);
    if (earlier && setting.isItem) {
      const isSame = JSON.stringify(earlier.value) === JSON.stringify(setting.value);
      if (!isSame && earlier.origin.layer === setting.origin.layer) throw clash(earlier, setting);
      // The last pattern that matches decides, so a repeated one takes the later place.
      if (setting.key[0] === "hide") merged.delete(slot);
      // What the user has asked for stays theirs, and needs no approval, if a project repeats it.
      else if (isSame && isFromProject(setting)) continue;
    }
    merged.set(slot, setting);
  }
  return [...merged.values()];
}

/** Settings with the same slot replace each other: the same key, host port or mount point. */
function slotOf(setting: Setting): string {
  const key = keyOf(setting);
  if (!setting.isItem) return key;
  if (setting.key.at(-1) === "volumes") return `${key} ${(setting.value as Volume).target}`;
  if (setting.key.at(-1) !== "ports" || key === "host.ports") return `${key} ${setting.value}`;
  const { host, protocol, address } = setting.value as Port;
  // 0.0.0.0 includes the loopback address, so the two cannot share a port.
  return `${key} ${host}/${protocol} ${address === "0.0.0.0" ? "127.0.0.1" : address}`;
}

function clash(first: Setting, second: Setting): UsageError {
  const shared = first.key.at(-1) === "ports" ? "port of the host" : "path inside";
  const both = `${quote(String(first.written))} and ${quote(String(second.written))}`;
  return new UsageError(
    `${placeOf(second.origin)}: ${keyOf(second)}: ${both} use the same ${shared}.`,
    "Change one of them, or remove it.",
  );
}

export function toConfig(merged: Setting[]): Config {
  const config: Config = defaultConfig();
  for (const { key, value, isItem } of merged) {
    const [section, name = ""] = key;
    if (section === "services" && !Object.hasOwn(config.services, name)) {
      config.services[name] = {
        image: "",
        env: {},
        command: [],
        ports: [],
        volumes: [],
        ready: [],
      };
    }
    if (section === "agents" && !Object.hasOwn(config.agents, name)) {
      config.agents[name] = { command: [], resume: [] };
    }
    const [holder, field] = locate(config, key);
    if (!isItem) holder[field] = value;
    else if (Object.hasOwn(holder, field)) (holder[field] as unknown[]).push(value);
    else holder[field] = [value];
  }
  const chosen = config.image.toolchains;
  config.image.toolchains = TOOLCHAINS.filter((name) => name === "node" || chosen.includes(name));
  return config;
}

/** The object in `config` that holds a key's value, and the name that it has there. */
export function locate(config: Config, key: string[]): [Record<string, unknown>, string] {
  const isUsersName = (depth: number) =>
    ["services", "agents", "env", "versions"].includes(key[depth - 1] ?? "");
  const fields = key.map((name, depth) =>
    isUsersName(depth) ? name : name.replace(/-(.)/g, (_, letter) => letter.toUpperCase())
  );
  type Holder = Record<string, unknown>;
  const holder = fields.slice(0, -1).reduce(
    (at, name) => at[name] as Holder,
    config as never as Holder,
  );
  return [holder, fields.at(-1)!];
}

/** The checks that must wait for the merge, since one layer may complete what another starts. */
export function checkMerged(config: Config, merged: Setting[]): void {
  function fail(key: string, cause: string, nextStep: string): never {
    const { origin } = merged.find((setting) => `${keyOf(setting)}.`.startsWith(`${key}.`))!;
    const label = origin.layer === "flag" ? "" : ` ${key}:`;
    throw new UsageError(`${placeOf(origin)}:${label} ${cause}`, nextStep);
  }
  for (const [name, { image }] of Object.entries(config.services)) {
    if (!image) fail(`services.${name}`, "it has no image.", "Add one, like `image: postgres:17`.");
  }
  for (const [name, { command }] of Object.entries(config.agents)) {
    if (BUILT_IN_AGENT_NAMES.includes(name)) {
      fail(`agents.${name}`, "that is a built-in agent's name.", "Choose another name.");
    }
    if (!command[0]) fail(`agents.${name}`, "it has no command.", `Add \`command: [${name}]\`.`);
  }
  const agents = [...BUILT_IN_AGENT_NAMES, ...Object.keys(config.agents)];
  if (!agents.includes(config.agent)) {
    fail(
      "agent",
      `there is no agent ${quote(config.agent)}.`,
      `Choose one of ${agents.join(", ")}, or define it under \`agents\`.`,
    );
  }
}
